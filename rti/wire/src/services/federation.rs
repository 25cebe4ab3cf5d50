//! Federation management.

use crate::table::prelude::*;

calls! {
    Connect {} = Connect { settings: None, credentials: None };
    ConnectWithCredentials { credentials: credentials }
        = Connect { settings: None, credentials: Some(credentials) };
    ConnectWithConfiguration { rti_configuration: settings }
        = Connect { settings: Some(settings), credentials: None };
    ConnectWithConfigurationAndCredentials { rti_configuration: settings, credentials: credentials }
        = Connect { settings: Some(settings), credentials: Some(credentials) };
    Disconnect {} = Disconnect;
    CreateFederationExecution { federation_name: federation, fom_module: modules }
        = CreateFederationExecution { federation, modules, mim: None, time_kind }
        without time_kind if (modules.len() == 1);
    CreateFederationExecutionWithTime {
        federation_name: federation, fom_module: modules,
        logical_time_implementation_name: time_kind
    }
        = CreateFederationExecution { federation, modules, mim: None, time_kind }
        if (modules.len() == 1);
    CreateFederationExecutionWithModules { federation_name: federation, fom_modules: modules }
        = CreateFederationExecution { federation, modules, mim: None, time_kind } without time_kind;
    CreateFederationExecutionWithModulesAndTime {
        federation_name: federation, fom_modules: modules,
        logical_time_implementation_name: time_kind
    } = CreateFederationExecution { federation, modules, mim: None, time_kind };
    CreateFederationExecutionWithMim {
        federation_name: federation, fom_modules: modules, mim_module: mim
    } = CreateFederationExecution { federation, modules, mim, time_kind } without time_kind;
    CreateFederationExecutionWithMimAndTime {
        federation_name: federation, fom_modules: modules, mim_module: mim,
        logical_time_implementation_name: time_kind
    } = CreateFederationExecution { federation, modules, mim, time_kind };
    DestroyFederationExecution { federation_name: federation }
        = DestroyFederationExecution { federation };
    ListFederationExecutions {} = ListFederationExecutions;
    ListFederationExecutionMembers { federation_name: federation }
        = ListFederationExecutionMembers { federation };
    JoinFederationExecution { federate_type: federate_type, federation_name: federation }
        = JoinFederationExecution { federation, name: None, federate_type, modules }
        without modules -> Joined;
    JoinFederationExecutionWithModules {
        federate_type: federate_type, federation_name: federation,
        additional_fom_modules: modules
    } = JoinFederationExecution { federation, name: None, federate_type, modules } -> Joined;
    JoinFederationExecutionWithName {
        federate_name: name, federate_type: federate_type, federation_name: federation
    }
        = JoinFederationExecution { federation, name: Some(name), federate_type, modules }
        without modules -> Joined;
    JoinFederationExecutionWithNameAndModules {
        federate_name: name, federate_type: federate_type, federation_name: federation,
        additional_fom_modules: modules
    } = JoinFederationExecution { federation, name: Some(name), federate_type, modules } -> Joined;
    ResignFederationExecution { resign_action: action } = ResignFederationExecution { action };
    RegisterFederationSynchronizationPoint {
        synchronization_point_label: label, user_supplied_tag: tag
    } = RegisterFederationSynchronizationPoint { label, tag, federates } without federates;
    RegisterFederationSynchronizationPointWithSet {
        synchronization_point_label: label, user_supplied_tag: tag,
        synchronization_set: federates
    } = RegisterFederationSynchronizationPoint { label, tag, federates };
    SynchronizationPointAchieved { synchronization_point_label: label, successfully: successfully }
        = SynchronizationPointAchieved { label, successfully };
    RequestFederationSave { label: label } = RequestFederationSave { label, time: None };
    RequestFederationSaveWithTime { label: label, time: time }
        = RequestFederationSave { label, time: Some(time) };
    FederateSaveBegun {} = FederateSaveBegun;
    FederateSaveComplete {} = FederateSaveComplete { success: true };
    FederateSaveNotComplete {} = FederateSaveComplete { success: false };
    AbortFederationSave {} = AbortFederationSave;
    QueryFederationSaveStatus {} = QueryFederationSaveStatus;
    RequestFederationRestore { label: label } = RequestFederationRestore { label };
    FederateRestoreComplete {} = FederateRestoreComplete { success: true };
    FederateRestoreNotComplete {} = FederateRestoreComplete { success: false };
    AbortFederationRestore {} = AbortFederationRestore;
    QueryFederationRestoreStatus {} = QueryFederationRestoreStatus;
}

callbacks! {
    Callback:
    ConnectionLost { fault_description: reason } = ConnectionLost { reason };
    ReportFederationExecutions { report: federations } = ReportFederationExecutions { federations };
    ReportFederationExecutionMembers { federation_name: federation, report: members }
        = ReportFederationExecutionMembers { federation, members };
    ReportFederationExecutionDoesNotExist { federation_name: federation }
        = ReportFederationExecutionDoesNotExist { federation };
    FederateResigned { reason_for_resign_description: reason } = FederateResigned { reason };
    SynchronizationPointRegistrationSucceeded { synchronization_point_label: label }
        = SynchronizationPointRegistrationSucceeded { label };
    SynchronizationPointRegistrationFailed { synchronization_point_label: label, reason: reason }
        = SynchronizationPointRegistrationFailed { label, reason };
    AnnounceSynchronizationPoint { synchronization_point_label: label, user_supplied_tag: tag }
        = AnnounceSynchronizationPoint { label, tag };
    FederationSynchronized { synchronization_point_label: label, failed_to_sync_set: failed }
        = FederationSynchronized { label, failed };
    InitiateFederateSave { label: label } = InitiateFederateSave { label, time: None };
    InitiateFederateSaveWithTime { label: label, time: time }
        = InitiateFederateSave { label, time: Some(time) };
    FederationSaved {} = FederationSaved;
    FederationNotSaved { reason: reason } = FederationNotSaved { reason };
    FederationSaveStatusResponse { response: federates }
        = FederationSaveStatusResponse { federates };
    RequestFederationRestoreSucceeded { label: label }
        = RequestFederationRestoreSucceeded { label };
    RequestFederationRestoreFailed { label: label } = RequestFederationRestoreFailed { label };
    FederationRestoreBegun {} = FederationRestoreBegun;
    InitiateFederateRestore {
        label: label, federate_name: name, post_restore_federate_handle: federate
    } = InitiateFederateRestore { label, name, federate };
    FederationRestored {} = FederationRestored;
    FederationNotRestored { reason: reason } = FederationNotRestored { reason };
    FederationRestoreStatusResponse { response: federates }
        = FederationRestoreStatusResponse { federates };
}
