//! The names of exceptions in 2010.

use fedstep_proto::fedpro::FomModule;
use fedstep_proto::fedpro::fom_module::FomModule as Form;

/// The Java client compresses a file that is larger.
const JAVA_PLAIN_BYTES: usize = 1024;

/// The nearest exception that the client's adapter knows. That for Java expects two under the
/// names of 2025, and renames them itself.
pub(super) fn name_in_2010(name: &str, is_cpp: bool) -> &str {
    match name {
        "CouldNotOpenFOM" if is_cpp => "CouldNotOpenFDD",
        "ErrorReadingFOM" | "InvalidFOM" if is_cpp => "ErrorReadingFDD",
        "InvalidFOM" => "ErrorReadingFOM",
        "InconsistentFOM" => "InconsistentFDD",
        "InvalidMIM" => "ErrorReadingMIM",
        "InvalidTransportationTypeHandle" => "InvalidTransportationType",
        "InvalidObjectInstanceHandle" => "ObjectInstanceNotKnown",
        "InvalidCredentials" | "Unauthorized" => "ConnectionFailed",
        "ReportServiceInvocationsAreSubscribed" => {
            "FederateServiceInvocationsAreBeingReportedViaMOM"
        }
        same => same,
    }
}

/// No client names its language, but each sends modules in ways of its own, and only calls with
/// modules can get the exceptions in question. `None` if both would send it so.
pub(super) fn is_from_cpp(module: &FomModule) -> Option<bool> {
    match module.fom_module.as_ref()? {
        Form::CompressedModule(_) => Some(false),
        Form::File(file) => (file.content.len() > JAVA_PLAIN_BYTES
            || file.name.contains(['/', '\\']))
        .then_some(true),
        Form::Url(url) => match url.split_once(':') {
            // Java drops the slashes before an empty host, as in `file:/a.xml`.
            Some((_, rest)) if rest.starts_with("///") => Some(true),
            Some((_, rest)) if rest.starts_with("//") => None,
            // Java sends a `URL`, which has a scheme. One letter is a drive.
            scheme => Some(scheme.is_none_or(|(scheme, _)| scheme.len() < 2)),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slashes_of_a_url_tell_its_client_unless_it_has_a_host() {
        let is_cpp =
            |url: &str| is_from_cpp(&FomModule { fom_module: Some(Form::Url(url.into())) });
        assert_eq!(is_cpp("file:///foms/a.xml"), Some(true));
        assert_eq!(is_cpp("file:/foms/a.xml"), Some(false));
        assert_eq!(is_cpp("http://example.org/a.xml"), None);
    }
}
