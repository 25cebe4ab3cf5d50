//! The RTI of a run: one that this process serves, or one that it has been pointed to.

use std::time::Duration;

use fedstep_client::Access;
use fedstep_kernel::engine::RunSettings;
use fedstep_server::{Options, RunningServer, Server, Token};
use serde::{Deserialize, Serialize};

use crate::failure::Failure;

/// A connection over loopback breaks only if its process has died, so there is little to wait for.
const LOOPBACK_RESUME_PERIOD: Duration = Duration::from_millis(100);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Rti {
    pub(crate) address: String,
    pub(crate) fedpro: Option<String>,
    /// Whether a launcher serves it. Then it speaks no TLS, and `token` is all that it asks for.
    pub(crate) is_launched: bool,
    pub(crate) token: Option<String>,
    /// Whether that launcher has started this process.
    pub(crate) is_parents: bool,
}

impl Rti {
    pub(crate) fn at(address: &str, is_launched: bool) -> Self {
        let token = Access::from_env().token;
        Self { address: address.into(), fedpro: None, is_launched, token, is_parents: false }
    }

    /// Serves an RTI. Its token is the environment's, or else that of `options`.
    pub(crate) fn serve(
        address: &str,
        mut options: Options,
        run: &RunSettings,
    ) -> Result<(RunningServer, Self), Failure> {
        fedstep_system::open_files::raise();
        options.token = Token::from_env().map_err(Failure::usage)?.or(options.token);
        if !run.programs.is_empty() || !run.guests.is_empty() {
            options.fedpro = Some("127.0.0.1:0".into());
            options.fom_folder = (!run.programs.is_empty()).then(|| run.folder.clone());
        }
        options.limits.federation = run.limit(options.limits.federation);
        if address.starts_with("127.0.0.1:") {
            options.limits.resume_period = LOOPBACK_RESUME_PERIOD;
        }
        let token = options.token.as_ref().map(|token| token.reveal().into());
        let what = if options.web.is_some() { "the RTI with its page (--view)" } else { "the RTI" };
        let server = Server::spawn_with(address, options).map_err(|cause| {
            let is_mistyped = cause.kind() == std::io::ErrorKind::InvalidInput;
            let message = format!("cannot start {what}: {cause}");
            if is_mistyped { Failure::usage(message) } else { Failure::new(message) }
        })?;
        let (address, fedpro) =
            (public_address(&server), server.addresses().fedpro.map(|address| address.to_string()));
        Ok((server, Self { address, fedpro, is_launched: true, token, is_parents: false }))
    }

    pub(crate) fn access(&self) -> Access {
        let mut access = if self.is_launched { Access::default() } else { Access::from_env() };
        (access.token, access.is_to_parent) = (self.token.clone(), self.is_parents);
        access
    }
}

fn public_address(server: &RunningServer) -> String {
    let address = server.grpc_addr();
    #[cfg(unix)]
    if address.ip().is_unspecified() {
        return format!(
            "{}:{}",
            rustix::system::uname().nodename().to_string_lossy(),
            address.port()
        );
    }
    address.to_string()
}
