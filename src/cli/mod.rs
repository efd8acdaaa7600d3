//! The command line of the `localis` program: its flags, its console output and its exit status.
//!
//! Each subcommand has a file with its flags and a function `run`. The doc comments of the clap
//! structs are the texts of `--help`.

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
mod output;
mod parsers;
mod pipelines;
mod redaction;
mod render;
mod signals;
mod simplify;
mod view;

pub use memory::exit_for_lack_of_memory;

use crate::base::{Error, Result, settings};
use clap::{CommandFactory, Parser, Subcommand};
use std::process::ExitCode;

/// Draw very large vector maps on 3D terrain, pixel-exact and simplified for the view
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
    /// Print more to standard error: the time that each step took, and remarks on the data
    #[arg(short, long, global = true, help_heading = "General")]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    View(view::ViewerArgs),
    Render(render::RenderArgs),
    Build(build::BuildArgs),
    Simplify(simplify::SimplifyArgs),
    Bench(bench::BenchArgs),
    Info(info::InfoArgs),
    Devices(devices::DevicesArgs),
    Check(check::CheckArgs),
    Cache(cache::CacheArgs),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  source <(localis completions bash)")]
    Completions {
        /// The shell to write the script for
        shell: clap_complete::Shell,
    },
}

/// Runs the command line of this process. The exit status is 0 when done, 1 on failure and 2 on
/// wrong usage.
pub fn run_command_line() -> ExitCode {
    settings::name_flags_from_now_on();
    let cli: Cli = redaction::parse_or_exit();
    console::start(cli.verbose);
    let result = run(cli.command);
    console::finish();
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::report(format_args!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<()> {
    memory::start_threads()?;
    signals::clean_up_on_signals().map_err(Error::no_thread)?;
    match command {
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
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "localis", &mut script);
    console::print(String::from_utf8_lossy(&script).trim_end())
}
