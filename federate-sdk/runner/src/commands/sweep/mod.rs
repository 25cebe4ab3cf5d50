//! The command `sweep`: a grid of settings, each point with several seeds.

mod folder;
mod grid;
mod report;

use fedstep_system::storage::Sealed;
use serde_json::json;

use self::grid::Grid;
use crate::arguments::Sweep;
use crate::failure::{Failure, cannot_write, note, print};
use crate::replication::{Replication, run_replications};
use crate::settings::ModelRef;

/// Slurm's own limit on an array is 1,001 unless a site has raised it.
const MAX_TASKS: usize = 1000;

pub(crate) fn run(model: ModelRef, arguments: &Sweep) -> Result<(), Failure> {
    let grid = Grid::open(model, arguments)?;
    let is_a_part = arguments.slurm || arguments.row.is_some() || !arguments.task.is_empty();
    let _lock = grid.claim(model, is_a_part)?;
    if arguments.jobs.is_some() && (arguments.slurm || arguments.row.is_some()) {
        note(format_args!(
            "note: --jobs does nothing with --row or --slurm, whose tasks take one run at a time"
        ));
    }
    // The tasks of an array would each repeat this, so writing their script does it for them.
    if !grid.is_of_this_build() && arguments.row.is_none() && arguments.task.is_empty() {
        refuse_a_changed_model(&grid)?;
    }
    if arguments.slurm {
        return write_script(&grid, arguments.json);
    }
    if let Some(row) = arguments.row {
        return run_again(model, &grid, row, arguments.json);
    }
    let (task, tasks) = match arguments.task[..] {
        [] => (0, 1),
        [task, tasks] if task < tasks => (task, tasks),
        _ => return Err(Failure::usage("--task I N needs an I below N, and is given once")),
    };
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let ours = (1..=grid.rows()).filter(|row| (row - 1) % tasks == task);
    let left: Vec<_> = ours
        .filter(|&row| grid.result(row).is_none())
        .map(|row| (row, grid.replication(row)))
        .collect();
    if tasks == 1 && left.len() < grid.rows() {
        note(format_args!("{} of {} runs are done already", grid.rows() - left.len(), grid.rows()));
    }

    // Tasks on several machines cannot append to one file, so each leaves that to its end.
    let path = grid.table_file();
    let mut sheet = (!is_a_part).then(|| grid.write_table(&grid.results())).transpose()?;
    let mut failures = 0;
    run_replications(
        |row, replication| grid.run_resumably(row, replication),
        &left,
        arguments.jobs.map_or_else(cores, usize::from),
        |row, result| {
            let Ok(replication) = result else {
                failures += 1;
                return Ok(());
            };
            grid.keep(row, &replication)?;
            sheet
                .as_mut()
                .map_or(Ok(()), |sheet| sheet.append(&replication.row(row)))
                .map_err(cannot_write(&path))
        },
    )?;
    drop(sheet);
    let done = publish(model, &grid)?;
    if failures > 0 {
        return Err(Failure::new(format!(
            "{failures} of {} runs failed, as shown above; the rest are in {}, and the same command tries those again",
            left.len(),
            path.display()
        )));
    }
    let report = grid.folder.join("report.html");
    print(&match arguments.json {
        true => format!(
            "{}\n",
            json!({ "rows": grid.rows(), "done": done, "results": path.to_str(), "report": report.to_str() })
        ),
        false => format!(
            "{done} of {} runs are done\n{}\n{}\n",
            grid.rows(),
            path.display(),
            report.display()
        ),
    })
}

/// Runs the quickest of the finished rows again, so that results of two models are not mixed.
fn refuse_a_changed_model(grid: &Grid) -> Result<(), Failure> {
    let wall_s =
        |done: &(usize, Replication)| done.1.summary["wall_s"].as_f64().unwrap_or_default();
    let quickest = grid.results().into_iter().min_by(|a, b| wall_s(a).total_cmp(&wall_s(b)));
    let Some((row, stored)) = quickest else { return Ok(()) };
    note(format_args!("another build of the program began this sweep; running row {row} again"));
    let replication = run_row(grid, row)?;
    if replication.digest() != stored.digest() || !replication.measures().eq(stored.measures()) {
        let shown = grid.folder.display();
        return Err(Failure::usage(format!(
            "{shown} holds results of another model: row {row} ({replication}) now comes out differently; give another --out, or remove {shown}"
        )));
    }
    note(format_args!(
        "it comes out as before, so the finished rows are kept; if your change affects others, give another --out"
    ));
    Ok(())
}

fn run_row(grid: &Grid, row: usize) -> Result<Replication, Failure> {
    let replication = grid.replication(row).run(&grid.settings_file(), None);
    replication.map_err(|problem| Failure::new(format!("row {row} failed: {problem}")))
}

/// Writes the table in order and the report, and gives the number of rows in them.
fn publish(model: ModelRef, grid: &Grid) -> Result<usize, Failure> {
    loop {
        let results = grid.results();
        grid.write_table(&results)?;
        report::of(model.about().name, grid, &results)
            .write(&grid.folder)
            .map_err(cannot_write(&grid.folder))?;
        // Another task may have published more meanwhile, and that was just overwritten.
        if grid.results().len() == results.len() {
            return Ok(results.len());
        }
    }
}

fn run_again(model: ModelRef, grid: &Grid, row: usize, json: bool) -> Result<(), Failure> {
    if !(1..=grid.rows()).contains(&row) {
        return Err(Failure::usage(format!(
            "--row {row}: the sweep has the rows 1 to {}",
            grid.rows()
        )));
    }
    let replication = run_row(grid, row)?;
    let verdict = match grid.result(row) {
        Some(stored) if stored.digest() == replication.digest() => "as before",
        Some(stored) => {
            return Err(Failure::new(format!(
                "row {row} ({replication}) now has the digest {}, but had {}; the model has changed, or is not repeatable (`check` tells)",
                replication.digest(),
                stored.digest()
            )));
        }
        None => grid
            .keep(row, &replication)
            .and_then(|()| publish(model, grid))
            .map(|_| "now stored")?,
    };
    print(&match json {
        true => format!("{}\n", replication.summary),
        false => format!("row {row}: {replication}\ndigest {}, {verdict}\n", replication.digest()),
    })
}

fn write_script(grid: &Grid, json: bool) -> Result<(), Failure> {
    let quoted = |path: std::io::Result<std::path::PathBuf>| {
        let text = path.ok().and_then(|path| path.into_os_string().into_string().ok());
        let text = text.ok_or_else(|| Failure::new("a Slurm script needs paths in UTF-8"))?;
        Ok::<_, Failure>(format!("'{}'", text.replace('\'', r"'\''")))
    };
    let (program, folder) =
        (quoted(std::env::current_exe())?, quoted(std::path::absolute(&grid.folder))?);
    let (tasks, path) = (grid.rows().min(MAX_TASKS), grid.folder.join("sweep.sbatch"));
    let script = format!(
        "#!/bin/sh\n#SBATCH --job-name=sweep\n#SBATCH --array=0-{}\n\
         exec {program} sweep --out {folder} --jobs 1 --task \"$SLURM_ARRAY_TASK_ID\" {tasks}\n",
        tasks - 1
    );
    Sealed::SCRIPT.store(&path, &script).map_err(cannot_write(&path))?;
    print(&match json {
        true => {
            format!("{}\n", json!({ "rows": grid.rows(), "tasks": tasks, "script": path.to_str() }))
        }
        false => format!(
            "{} runs in {tasks} tasks; submit them with\n  sbatch {}\n",
            grid.rows(),
            quoted(Ok(path))?
        ),
    })
}
