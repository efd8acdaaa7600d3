//! The `localis` command: one file a subcommand.

mod args;
mod bench;
mod bench_flight;
mod build;
mod cache;
mod check;
mod console;
mod devices;
mod draw_args;
mod flight;
mod info;
mod memory;
mod pipelines;
mod render;
mod signals;
mod simplify;
mod view;
mod words;

pub use memory::exit_for_lack_of_memory;

use crate::base::{Error, Result, settings};
use clap::{CommandFactory, Parser, Subcommand};
use std::process::ExitCode;

/// Very large vector maps on 3D terrain, pixel-exact and simplified for the view
#[derive(Parser)]
#[command(
    name = "localis",
    version,
    propagate_version = true,
    max_term_width = 120
)]
#[command(after_help = "Examples:
  localis check
  localis view
  localis render -o demo.png
  localis render roads.shp --terrain dem.tif --tilt 60 -o roads.png
  localis simplify roads.shp --tolerance 10m -o simple.shp")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print how long each step takes
    #[arg(short, long, global = true, help_heading = "General")]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    View(view::Args),
    Render(render::Args),
    Build(build::Args),
    Simplify(simplify::Args),
    Bench(bench::Args),
    Info(info::Args),
    Devices(devices::Args),
    Check(check::Args),
    Cache(cache::Args),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  source <(localis completions bash)")]
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
}

/// Runs the command line of this process. The exit status is 0 when done, 1 on failure and 2 on
/// wrong usage.
pub fn run_command_line() -> ExitCode {
    settings::name_flags_from_now_on();
    let cli: Cli = words::parse();
    console::start(cli.verbose);
    let started = memory::start_threads()
        .and_then(|()| signals::clean_up_on_signals().map_err(Error::no_thread));
    let result = started.and_then(|()| match cli.command {
        Command::View(args) => view::run(args),
        Command::Render(args) => render::run(args),
        Command::Devices(args) => devices::run(args),
        Command::Check(args) => check::run(args),
        Command::Cache(args) => cache::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Build(args) => build::run(args),
        Command::Simplify(args) => simplify::run(args),
        Command::Info(args) => info::run(args),
        Command::Completions { shell } => print_completions(shell),
    });
    console::finish();
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::report(format_args!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "localis", &mut script);
    console::print(String::from_utf8_lossy(&script).trim_end())
}
