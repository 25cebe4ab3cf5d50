//! The standard's sets, records, enumerations and FOM modules.

use std::sync::Arc;

use bytes::Bytes;
use fedstep_core::{
    AttributeRegions, AttributeValues, ConveyedRegion, Credentials, ExceptionName, FederateHandle,
    ParameterValues, Range, RegionHandle, Reply, ResignAction, RestoreFailure, RestoreStatus,
    SaveFailure, SaveStatus, ServiceGroup, SyncFailure, TimeKind, ValuesBuilder,
};
use fedstep_fom::{AttributeHandle, DimensionHandle, InteractionClassHandle, Module, Order};
use fedstep_proto::fedpro as pb;
use fedstep_proto::fedpro::fom_module::FomModule;

use super::{Wire, enumerations, misfit, optional, records, refuse, wire};
use crate::{Exception, Result};

records! {
    Vec<FederateHandle> as pb::FederateHandleSet { federate_handle: all } = [all];
    Vec<AttributeHandle> as pb::AttributeHandleSet { attribute_handle: all } = [all];
    Vec<DimensionHandle> as pb::DimensionHandleSet { dimension_handle: all } = [all];
    Vec<RegionHandle> as pb::RegionHandleSet { region_handle: all } = [all];
    Vec<InteractionClassHandle> as pb::InteractionClassHandleSet { interaction_class_handle: all }
        = [all];
    Vec<Module> as pb::FomModuleSet { fom_module: all } = [all];
    Vec<AttributeRegions> as pb::AttributeSetRegionSetPairList {
        attribute_set_region_set_pair: all
    } = [all];
    AttributeRegions as pb::AttributeSetRegionSetPair {
        attribute_set: attributes, region_set: regions
    } = [AttributeRegions { attributes, regions }];
    Range as pb::RangeBounds { lower: lower, upper: upper } = [Range { lower, upper }];
    ConveyedRegion as pb::ConveyedRegion { dimension_and_range: all } = [all];
    (DimensionHandle, Range) as pb::DimensionAndRange {
        dimension_handle: dimension, range_bounds: range
    } = [(dimension, range)];
    Credentials as pb::Credentials { r#type: kind, data: data } = [Credentials { kind, data }];
    Vec<(String, TimeKind)> as pb::FederationExecutionInformationSet {
        federation_execution_information: all
    } = [all];
    (String, TimeKind) as pb::FederationExecutionInformation {
        federation_execution_name: name, logical_time_implementation_name: time_kind
    } = [(name, time_kind)];
    Vec<(String, String)> as pb::FederationExecutionMemberInformationSet {
        federation_execution_member_information: all
    } = [all];
    (String, String) as pb::FederationExecutionMemberInformation {
        federate_name: name, federate_type: federate_type
    } = [(name, federate_type)];
    Vec<(FederateHandle, SaveStatus)> as pb::FederateHandleSaveStatusPairArray {
        federate_handle_save_status_pair: all
    } = [all];
    (FederateHandle, SaveStatus) as pb::FederateHandleSaveStatusPair {
        federate_handle: federate, save_status: status
    } = [(federate, status)];
    Vec<(FederateHandle, FederateHandle, RestoreStatus)> as pb::FederateRestoreStatusArray {
        federate_restore_status: all
    } = [all];
    (FederateHandle, FederateHandle, RestoreStatus) as pb::FederateRestoreStatus {
        pre_restore_handle: before, post_restore_handle: after, restore_status: status
    } = [(before, after, status)];
}

optional! {
    Arc<[ConveyedRegion]> as pb::ConveyedRegionSet;
}

enumerations! {
    Order, "order type", InvalidOrderType: [Self::Receive, Self::Timestamp];
    ResignAction, "resign action", InvalidResignAction: [
        Self::UnconditionallyDivestAttributes, Self::DeleteObjects,
        Self::CancelPendingOwnershipAcquisitions, Self::DeleteObjectsThenDivest,
        Self::CancelThenDeleteThenDivest, Self::NoAction,
    ];
    ServiceGroup, "service group", InvalidServiceGroup: [
        Self::FederationManagement, Self::DeclarationManagement, Self::ObjectManagement,
        Self::OwnershipManagement, Self::TimeManagement, Self::DataDistributionManagement,
        Self::SupportServices,
    ];
    SyncFailure, "synchronization failure", CouldNotDecode:
        [Self::LabelNotUnique, Self::SetMemberNotJoined];
    SaveFailure, "save failure", CouldNotDecode: [
        Self::RtiUnableToSave, Self::FederateReportedFailure, Self::FederateResigned,
        Self::RtiDetectedFailure, Self::SaveTimeCannotBeHonored, Self::Aborted,
    ];
    RestoreFailure, "restore failure", CouldNotDecode: [
        Self::RtiUnableToRestore, Self::FederateReportedFailure, Self::FederateResigned,
        Self::RtiDetectedFailure, Self::Aborted,
    ];
    SaveStatus, "save status", CouldNotDecode: [
        Self::NoSaveInProgress, Self::InstructedToSave, Self::Saving,
        Self::WaitingForFederationToSave,
    ];
    RestoreStatus, "restore status", CouldNotDecode: [
        Self::NoRestoreInProgress, Self::RequestPending, Self::WaitingForRestoreToBegin,
        Self::PreparedToRestore, Self::Restoring, Self::WaitingForFederationToRestore,
    ];
}

macro_rules! value_maps {
    ($($ours:ident as $map:ident { $entries:ident: $entry:ident { $key:ident } };)+) => {
        wire! {$(
            $ours as pb::$map {
                decode(wire, kind) {
                    let mut values = ValuesBuilder::default();
                    for entry in wire.$entries {
                        values.push(Wire::decode(entry.$key, kind)?, &entry.value);
                    }
                    Ok(values.finish())
                }
                encode(values, kind) {
                    let entries = values.shared().map(|(key, value)| {
                        Ok(pb::$entry { $key: key.encode(kind)?, value })
                    });
                    Ok(pb::$map { $entries: entries.collect::<Result<_>>()? })
                }
            }
        )+}
    };
}

value_maps! {
    AttributeValues as AttributeHandleValueMap {
        attribute_handle_value: AttributeHandleValue { attribute_handle }
    };
    ParameterValues as ParameterHandleValueMap {
        parameter_handle_value: ParameterHandleValue { parameter_handle }
    };
}

wire! {
    TimeKind as String {
        decode(name, _) {
            let kind = if name.is_empty() { Some(Self::default()) } else { Self::named(&name) };
            kind.ok_or_else(|| refuse!(
                CouldNotCreateLogicalTimeFactory,
                "there is no time type {name:?}; use HLAinteger64Time or HLAfloat64Time"
            ))
        }
        encode(time_kind, _) { Ok(time_kind.name().to_owned()) }
    }

    // The name and the address in a configuration are the client's own business.
    String as pb::RtiConfiguration {
        decode(wire, _) { Ok(wire.additional_settings) }
        encode(additional_settings, _) {
            Ok(pb::RtiConfiguration { additional_settings, ..Default::default() })
        }
    }

    Reply as pb::JoinResult {
        decode(wire, kind) {
            Ok(Self::Joined {
                federate: Wire::decode(wire.federate_handle, kind)?,
                time_kind: Wire::decode(wire.logical_time_implementation_name, kind)?,
            })
        }
        encode(reply, kind) {
            let Self::Joined { federate, time_kind } = reply else { return Err(misfit(&reply)) };
            Ok(pb::JoinResult {
                federate_handle: federate.encode(kind)?,
                logical_time_implementation_name: time_kind.encode(kind)?,
            })
        }
    }

    Arc<[ConveyedRegion]> as pb::ConveyedRegionSet {
        decode(wire, kind) { Vec::decode(wire.conveyed_regions, kind).map(Arc::from) }
        encode(regions, kind) {
            Ok(pb::ConveyedRegionSet { conveyed_regions: regions.to_vec().encode(kind)? })
        }
    }

    Module as pb::FomModule {
        decode(wire, _) {
            let fault = match wire.fom_module {
                Some(FomModule::File(file)) => return Ok(Self::new(file.name, file.content)),
                // A server that opens these has done so by now.
                Some(_) => "a module is a URL or an archive",
                None => "a module is missing",
            };
            Err(refuse!(CouldNotOpenFOM, "{fault}; send the module's name and XML as a `file`"))
        }
        encode(module, _) {
            let content = Bytes::copy_from_slice(module.content());
            let file = pb::FileFomModule { name: module.name().to_owned(), content };
            Ok(pb::FomModule { fom_module: Some(FomModule::File(file)) })
        }
    }

    // The overloads of create that take exactly one module.
    Vec<Module> as pb::FomModule {
        decode(wire, kind) { Ok(vec![Module::decode(wire, kind)?]) }
        encode(mut modules, kind) {
            modules.pop().map_or_else(|| Ok(Default::default()), |module| module.encode(kind))
        }
    }

    // The MIM, in the overloads that require one.
    Option<Module> as Option<pb::FomModule> {
        decode(wire, kind) {
            let mim = Module::decode(wire, kind);
            mim.map(Some).map_err(|e| Exception::new(ExceptionName::CouldNotOpenMIM, e.detail))
        }
        encode(mim, kind) { mim.map(|mim| mim.encode(kind)).transpose() }
    }
}
