//! Checkpoints on disk: writing them, and finding the one that a run goes on from.

use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use fedstep_core::Terms;
use fedstep_kernel::RunError;
use fedstep_kernel::engine::{Checkpoint, Plan, build_name};
use fedstep_system::storage::Format;

const FORMAT: Format = Format { kind: "fedstep-checkpoint", version: 1 };
pub(crate) const CHECKPOINT_FOLDER: &str = "checkpoints";
/// The entry of a checkpoint's identity that may differ. The first release wrote none.
const BUILD: &str = "build";

/// The checkpoints under a run's folder with their cycles, oldest first.
pub fn list_checkpoints(folder: &Path) -> Vec<(u64, PathBuf)> {
    let files = folder.join(CHECKPOINT_FOLDER).read_dir().into_iter().flatten().flatten();
    let numbered = |file: std::fs::DirEntry| {
        let cycle = file
            .file_name()
            .to_str()?
            .strip_prefix("cycle-")?
            .strip_suffix(".checkpoint")?
            .parse()
            .ok()?;
        Some((cycle, file.path()))
    };
    files.filter_map(numbered).collect::<BTreeSet<_>>().into_iter().collect()
}

/// Also removes all but the last `run.checkpoints_kept` up to it.
pub(crate) fn write_checkpoint(
    mut checkpoint: Checkpoint,
    plan: &Plan,
    folder: &Path,
) -> Result<(), RunError> {
    checkpoint.identity.insert(BUILD.into(), build_name(plan.model.about()));
    let path_of =
        |cycle| folder.join(CHECKPOINT_FOLDER).join(format!("cycle-{cycle:010}.checkpoint"));
    let path = path_of(checkpoint.cycle);
    let content = postcard::to_stdvec(&checkpoint).map_err(std::io::Error::other);
    content.and_then(|content| FORMAT.write(&path, &content)).map_err(|cause| {
            RunError::Checkpoint(format!(
                "cannot write the checkpoint {}: {cause}; the earlier ones are whole, so mend that and go on with --resume {}",
                path.display(),
                folder.display()
            ))
        })?;
    let earlier = list_checkpoints(folder).into_iter().rev().filter(|(cycle, path)| {
        *cycle <= checkpoint.cycle && *path == path_of(*cycle) && FORMAT.is_kind_of(path)
    });
    // One that cannot be removed only takes up room.
    earlier
        .skip(plan.run.checkpoints_kept as usize)
        .for_each(|(_, path)| _ = std::fs::remove_file(path));
    Ok(())
}

/// The latest whole checkpoint in `folders`, if they have any. `warn` hears of damaged ones,
/// and if another build has written it.
pub(crate) fn latest_checkpoint(
    plan: &Plan,
    folders: &[PathBuf],
    warn: &mut dyn FnMut(String),
) -> Result<Option<Checkpoint>, RunError> {
    let all: BTreeSet<_> = folders.iter().flat_map(|folder| list_checkpoints(folder)).collect();
    for (_, path) in all.iter().rev() {
        let refuse =
            |why| RunError::Checkpoint(format!("cannot resume from {}: {why}", path.display()));
        let parse =
            |bytes: Vec<u8>| if_whole(postcard::from_bytes(&bytes).map_err(std::io::Error::other)?);
        match FORMAT.read(path).and_then(parse) {
            Ok(mut checkpoint) => {
                let (then, now) =
                    (checkpoint.identity.remove(BUILD), build_name(plan.model.about()));
                check_fit(&checkpoint, plan).map_err(refuse)?;
                if then.as_ref() != Some(&now) {
                    warn(format!(
                        "{} was written by {}, but this is {now}; if the model's code has \
                             changed since, the result is that of neither",
                        path.display(),
                        Terms::describe_build(&then.unwrap_or_default()),
                    ));
                }
                return Ok(Some(checkpoint));
            }
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                return Err(refuse(format!("{error}; use a newer release")));
            }
            Err(error) => warn(format!(
                "the checkpoint {} is damaged, and is passed over: {error}",
                path.display()
            )),
        }
    }
    match all.first().and_then(|(_, path)| path.parent()) {
        Some(folder) => Err(RunError::Checkpoint(format!(
            "every checkpoint in {} is damaged; start the run anew",
            folder.display()
        ))),
        None => Ok(None),
    }
}

/// On federates, the first release could leave out the objects beyond a frame of 16 MiB, or put
/// them into the next checkpoint. It cut objects into pieces of 1 MiB, of which only the last
/// is shorter, so that shows.
fn if_whole(checkpoint: Checkpoint) -> std::io::Result<Checkpoint> {
    let first_short = checkpoint.objects.iter().position(|piece| piece.len() < 1 << 20);
    let is_suspect = !checkpoint.identity.contains_key(BUILD) && checkpoint.objects.len() >= 15;
    if is_suspect && first_short != Some(checkpoint.objects.len() - 1) {
        return Err(std::io::Error::other("it does not hold the whole world of its cycle"));
    }
    Ok(checkpoint)
}

fn check_fit(checkpoint: &Checkpoint, plan: &Plan) -> Result<(), String> {
    let differences = Terms::differences(&plan.identity(), &checkpoint.identity);
    if !differences.is_empty() {
        return Err(format!(
            "it is of another run: {}; give the same model and settings as then",
            differences.join("; ")
        ));
    }
    if checkpoint.cycle > plan.run.cycles {
        return Err(format!(
            "it is of cycle {}, but this run ends at {}; raise --cycles",
            checkpoint.cycle, plan.run.cycles
        ));
    }
    Ok(())
}
