//! The switches table: the initial settings of a federation and its federates.

macro_rules! switches {
    ($($(#[$doc:meta])* $field:ident = $element:literal,)+) => {
        /// The switches of the 2010 and 2025 editions. One is on if any module turns it on.
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Switches {
            $($(#[$doc])* pub $field: bool,)+
            /// How to resign a federate that is lost, such as `CancelThenDeleteThenDivest`.
            pub automatic_resign_action: Option<String>,
        }

        impl Switches {
            /// The switch that the standard calls `element`.
            pub(crate) fn named_mut(&mut self, element: &str) -> Option<&mut bool> {
                match element {
                    $($element => Some(&mut self.$field),)+
                    _ => None,
                }
            }
        }
    };
}

switches! {
    /// Ask the owners for values when an object is discovered.
    auto_provide = "autoProvide",
    /// Pass the regions of a message on to its receivers.
    convey_region_designator_sets = "conveyRegionDesignatorSets",
    /// Tell receivers which federate sent a message (2010 only).
    convey_producing_federate = "conveyProducingFederate",
    /// Tell subscribers when attributes come into and go out of scope.
    attribute_scope_advisory = "attributeScopeAdvisory",
    /// Tell owners whether anyone needs the updates of an attribute.
    attribute_relevance_advisory = "attributeRelevanceAdvisory",
    /// Tell publishers whether anyone subscribes to an object class.
    object_class_relevance_advisory = "objectClassRelevanceAdvisory",
    /// Tell publishers whether anyone subscribes to an interaction class.
    interaction_relevance_advisory = "interactionRelevanceAdvisory",
    /// Report service calls through the management model.
    service_reporting = "serviceReporting",
    /// Report exceptions through the management model.
    exception_reporting = "exceptionReporting",
    /// Match a message against subscriptions on delivery rather than on sending.
    delay_subscription_evaluation = "delaySubscriptionEvaluation",
    /// Base advisories on the class by which an object is known (2025).
    advisories_use_known_class = "advisoriesUseKnownClass",
    /// Allow delivery although regions do not quite overlap (2025).
    allow_relaxed_ddm = "allowRelaxedDDM",
    /// Grant time without regard to the lack of a regulating federate (2025).
    non_regulated_grant = "nonRegulatedGrant",
    /// Write service reports to a file (2025).
    send_service_reports_to_file = "sendServiceReportsToFile",
}
