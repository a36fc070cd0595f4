//! The public API: a host that loads notations, the notations, and sessions that use them.

mod examples;
mod foreign;
mod host;
mod notation;
mod observe;
mod program;
mod session;
mod tutor;
mod value;
mod watch;

pub use examples::Trial;
pub use foreign::{ActionSite, Contents};
pub use host::{Host, HostBuilder, Listing};
pub use notation::Notation;
pub use observe::Profile;
pub use program::Program;
pub use session::{ParseCount, Session};
pub use tutor::Tutor;
pub use value::Value;
pub use watch::Watcher;
