fn main() -> std::process::ExitCode {
    dualflux::cli_main()
}
