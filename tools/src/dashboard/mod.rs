//! `dashboard`: serves one page that shows a running graph, or a recording.

mod drawing;
mod gate;
mod http;
mod live;
mod page;
mod picture;
mod recorded;
mod released;
mod routes;
mod server;
mod source;
mod time;

use std::net::{IpAddr, SocketAddr, TcpListener};
use std::path::PathBuf;

use ethogram_middleware::Registry;
use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::{Failure, RemoteOptions, print};

use self::source::Source;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A recording to open, instead of a running graph
    #[arg(value_name = "FILE.mcap")]
    recording: Option<PathBuf>,
    /// The port to serve on; 0 takes a free one
    #[arg(long, value_name = "N", default_value_t = 7440)]
    port: u16,
    /// The address to serve on; beyond loopback the page needs a token
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    bind: IpAddr,
    /// The token to ask for [default: beyond loopback, a random one]
    #[arg(long, value_name = "TEXT")]
    token: Option<String>,
    /// Feed this inlet four times a second while a page is open, for the `link` of a safety.stop node
    #[arg(long, value_name = "NODE.PORT", conflicts_with = "recording")]
    heartbeat: Option<String>,
    #[command(flatten)]
    remote: RemoteOptions,
}

pub(crate) fn run(registry: &Registry, args: Args) -> Result<(), Failure> {
    let gate = gate::AccessControl::new(args.bind, args.token)?;
    let current: Box<dyn Fn() -> std::sync::Arc<dyn Source> + Sync> = match args.recording {
        Some(path) => {
            let recorded = recorded::Recorded::open(&path, registry)?;
            Box::new(move || recorded.clone())
        }
        None => {
            let live = live::Live::connect(args.remote, args.heartbeat)?;
            Box::new(move || live.session())
        }
    };
    let address = SocketAddr::new(args.bind, args.port);
    let refused =
        |error| Diagnostic::new(format!("cannot serve on {address}: {error}")).help("choose another with --port");
    let listener = TcpListener::bind(address).map_err(refused)?;
    print(format_args!("http://{}/{}\n", listener.local_addr().map_err(refused)?, gate.query()))?;
    http::serve(&listener, &|request| server::respond(request, &gate, &*current()));
    Ok(())
}
