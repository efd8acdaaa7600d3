//! The `localis` command.

fn main() -> std::process::ExitCode {
    localis::run_command_line()
}
