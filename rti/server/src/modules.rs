//! Opens FOM modules that come as a ZIP archive, or as the name of a file in the operator's folder,
//! and logs what is wrong with any module.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use fedstep_core::{Exception, ExceptionName, TimeKind};
use fedstep_fom::Finding;
use fedstep_proto::fedpro::call_request::CallRequest;
use fedstep_proto::fedpro::fom_module::FomModule as Form;
use fedstep_proto::fedpro::{FileFomModule, FomModule};
use fedstep_proto::v1::{Request, request};
use percent_encoding::percent_decode_str;

use crate::Options;
use crate::job::Job;
use crate::registry::Registry;

/// One call cannot fill the log with more warnings than this.
const MAX_LOGGED: usize = 20;

/// Logs the findings in the modules that one call has brought.
pub(crate) fn log(federation: &str, findings: &[Finding]) {
    for finding in findings.iter().take(MAX_LOGGED) {
        tracing::warn!(federation, warning = finding.to_string(), "a FOM module has a flaw");
    }
    if findings.len() > MAX_LOGGED {
        let more = findings.len() - MAX_LOGGED;
        tracing::warn!(federation, more, "the modules have more flaws; `rti fom check` lists all");
    }
}

macro_rules! calls_with_modules {
    ($($call:ident { $(one: $one:ident)? $(set: $set:ident)? $(, mim: $mim:ident)? })+) => {
        #[inline]
        pub(crate) fn need_opening(request: &Request) -> bool {
            matches!(&request.call, Some(request::Call::Standard(call))
                if matches!(call.call_request, Some($(CallRequest::$call(_))|+)))
        }

        /// Each module of a call, with the exception for one that cannot be opened.
        pub(crate) fn modules_of(request: &mut Request) -> Vec<(&mut FomModule, ExceptionName)> {
            let Some(request::Call::Standard(call)) = &mut request.call else { return Vec::new() };
            let (mut all, fom) = (Vec::new(), |module| (module, ExceptionName::CouldNotOpenFOM));
            match &mut call.call_request {
                $(Some(CallRequest::$call(call)) => {
                    $(all.extend(call.$one.iter_mut().map(fom));)?
                    $(all.extend(call.$set.iter_mut().flat_map(|set| &mut set.fom_module).map(fom));)?
                    $(all.extend(call.$mim.iter_mut().map(|mim| (mim, ExceptionName::CouldNotOpenMIM)));)?
                })+
                _ => {}
            }
            all
        }
    };
}

calls_with_modules! {
    CreateFederationExecutionRequest { one: fom_module }
    CreateFederationExecutionWithTimeRequest { one: fom_module }
    CreateFederationExecutionWithModulesRequest { set: fom_modules }
    CreateFederationExecutionWithModulesAndTimeRequest { set: fom_modules }
    CreateFederationExecutionWithMimRequest { set: fom_modules, mim: mim_module }
    CreateFederationExecutionWithMimAndTimeRequest { set: fom_modules, mim: mim_module }
    JoinFederationExecutionWithModulesRequest { set: additional_fom_modules }
    JoinFederationExecutionWithNameAndModulesRequest { set: additional_fom_modules }
}

/// The job of a request, with all its modules as files.
pub(crate) async fn open_and_decode(
    mut request: Request,
    kind: TimeKind,
    registry: Registry,
) -> Job {
    let bare = Request { call: None, ..request };
    if modules_of(&mut request)
        .iter()
        .all(|(module, _)| matches!(module.fom_module, Some(Form::File(_))))
    {
        return Job::decode(request, kind);
    }
    let opened = tokio::task::spawn_blocking(move || {
        open_all(&mut request, &registry.options).map(|()| request)
    });
    let failed = |_| {
        Err(Exception::new(
            ExceptionName::CouldNotOpenFOM,
            "the RTI failed while it opened a module",
        ))
    };
    match opened.await.unwrap_or_else(failed) {
        Ok(request) => Job::decode(request, kind),
        Err(exception) => Job::refused(&bare, exception),
    }
}

fn open_all(request: &mut Request, options: &Options) -> Result<(), Exception> {
    let mut room = options.limits.frame_bytes;
    for (module, exception) in modules_of(request) {
        let file = match &module.fom_module {
            Some(Form::CompressedModule(archive)) => unpack(archive, room),
            Some(Form::Url(url)) => look_up(url, options.fom_folder.as_deref(), room),
            _ => continue,
        };
        let file = file.map_err(|problem| Exception::new(exception, problem))?;
        room -= file.content.len();
        module.fom_module = Some(Form::File(file));
    }
    Ok(())
}

fn unpack(archive: &[u8], room: usize) -> Result<FileFomModule, String> {
    let malformed =
        |cause| format!("a compressed module must be a ZIP archive of one file: {cause}");
    let mut archive =
        zip::ZipArchive::new(Cursor::new(archive)).map_err(|cause| malformed(cause.to_string()))?;
    if archive.len() != 1 {
        return Err(malformed(format!("this has {}", archive.len())));
    }
    let entry = archive.by_index(0).map_err(|cause| malformed(cause.to_string()))?;
    read(entry.name().to_owned(), entry, room)
}

/// Opens the module that a URL stands for. One like `jar:file:/app.jar!/a.xml` is inside that archive.
fn look_up(url: &str, folder: Option<&Path>, room: usize) -> Result<FileFomModule, String> {
    let folder = folder.and_then(|folder| folder.canonicalize().ok()).ok_or_else(|| {
        format!("this RTI has no folder in which to find {url:?}; send the module's content, or start the RTI with --foms DIR")
    })?;
    let as_given = url.replace('\\', "/");
    let path = percent_decode_str(&as_given).decode_utf8_lossy();
    let name = last_part(&path).to_owned();
    let in_jar = path.split_once("!/").and_then(|(jar, entry)| {
        let mut jar = zip::ZipArchive::new(find(jar, &folder)?).ok()?;
        jar.by_name(entry).ok().map(|entry| read(name.clone(), entry, room))
    });
    in_jar.unwrap_or_else(|| {
        let file = find(&path, &folder).or_else(|| find(&as_given, &folder)).ok_or_else(|| {
            let jar = if path.contains("!/") { ", nor a jar with it" } else { "" };
            format!("the RTI's folder of modules has no {name:?}{jar}; put it there, or send its content")
        })?;
        read(name, file, room)
    })
}

fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or_default()
}

/// Takes `path` as one below the folder or, failing that, its last part as a name in it.
fn find(path: &str, folder: &Path) -> Option<File> {
    let inside = |path: &str| {
        // With links resolved, so that none leads out of the folder.
        let file = folder.join(path).canonicalize().ok()?;
        (file.starts_with(folder) && file.is_file()).then_some(file)
    };
    File::open(inside(path.trim_start_matches('/')).or_else(|| inside(last_part(path)))?).ok()
}

fn read(name: String, source: impl Read, room: usize) -> Result<FileFomModule, String> {
    let mut content = Vec::new();
    source
        .take(room as u64 + 1)
        .read_to_end(&mut content)
        .map_err(|cause| format!("cannot read {name:?}: {cause}"))?;
    if content.len() > room {
        return Err(format!(
            "with {name:?} the modules of this call pass the RTI's limit `frame_bytes`"
        ));
    }
    Ok(FileFomModule { name, content: content.into() })
}
