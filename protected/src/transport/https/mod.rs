//! The client and the server.

mod client;
mod protocol;
mod resolver;
mod server;
mod tls;
mod tokens;
mod url;

pub use self::client::HttpChannel;
pub use self::server::{Server, ServerOptions, vendor_secret};
