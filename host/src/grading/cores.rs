//! The options of a grading with protected cores, and its connections to their vendors.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::Result;
use clap::Args;
use flipsieve_netlist::wording::{counted, grouped, quoted};
use flipsieve_netlist::{Diagnostic, Protected};
use flipsieve_protected::Vendor;
use flipsieve_protected::transport::{ClientOptions, HttpChannel, Traffic};
use serde::Serialize;
use serde_json::{Value, json};

/// The key that the recorded options have if there are protected cores.
pub const CORE_KEY: &str = "core";

#[derive(Debug, Clone, Default, Args, Serialize)]
#[serde(rename_all = "kebab-case")]
#[command(next_help_heading = "Protected cores")]
#[command(mut_arg("token_file", |option| option.requires(CORE_KEY)))]
#[command(mut_arg("ca_file", |option| option.requires(CORE_KEY)))]
#[command(mut_arg("server_wait", |option| option.requires(CORE_KEY)))]
pub struct CoreOptions {
    /// An instance whose netlist stays with its vendor, and the URL of the vendor's `flipsieve core serve`
    #[arg(long, value_name = "INSTANCE=URL", value_parser = parse_core, conflicts_with_all = ["three_valued", "shard"])]
    core: Vec<String>,
    /// Tell the vendors which of their faults are still undetected, which saves time and traffic
    #[arg(long, requires = CORE_KEY)]
    pub drop_at_vendors: bool,
    #[command(flatten)]
    #[serde(skip)]
    client: ClientOptions,
    #[arg(skip)]
    #[serde(skip)]
    vendors: Vendors,
}

/// One for each `--core`, once they are connected.
#[derive(Clone, Default)]
struct Vendors(Arc<Mutex<Vec<Vendor>>>);

impl fmt::Debug for Vendors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Vendors")
    }
}

fn parse_core(text: &str) -> Result<String, &'static str> {
    match text.split_once('=') {
        Some((instance, url)) if !instance.is_empty() && !url.is_empty() => Ok(text.to_owned()),
        _ => Err("give the instance and its server, such as adder=https://vendor.example:8443"),
    }
}

impl CoreOptions {
    pub fn any(&self) -> bool {
        !self.core.is_empty()
    }

    /// Each instance with its URL.
    fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.core.iter().filter_map(|pair| pair.split_once('='))
    }

    /// Asks each vendor what its core is. `note` tells the user when a server is being waited for.
    pub fn connect(&self, note: fn(&str), warn: fn(&[String])) -> Result<Vec<Protected>> {
        let mut channels = Vec::new();
        for (number, (instance, url)) in self.pairs().enumerate() {
            if self.pairs().take(number).any(|(earlier, _)| earlier == instance) {
                let message = format!("--core names {} twice", quoted(instance));
                return Err(Diagnostic::new(message).help("give each instance one server").into());
            }
            channels.push((instance, HttpChannel::new(url, &self.client)?.noting(note)));
        }
        warn(HttpChannel::shared_token_warning(channels.iter().map(|(_, channel)| channel)).as_slice());
        let vendors =
            channels.into_iter().map(|(instance, channel)| Vendor::new(instance, Box::new(channel)));
        *self.vendors() = vendors.collect::<Result<_, _>>()?;
        Ok(self.vendors().iter().map(Vendor::protected).collect())
    }

    pub fn vendors(&self) -> MutexGuard<'_, Vec<Vendor>> {
        self.vendors.0.lock().expect("a panic ends the run")
    }

    /// The summary's `cores`, if there are any.
    pub fn to_json(&self) -> Option<Value> {
        let describe = |((instance, url), vendor): (_, &Vendor)| {
            let Traffic { sent_bytes, received_bytes, round_trips } = vendor.traffic();
            json!({
                "instance": instance,
                "url": url,
                "label": vendor.protected().outline.label,
                "sent_bytes": sent_bytes,
                "received_bytes": received_bytes,
                "round_trips": round_trips,
            })
        };
        self.any().then(|| self.pairs().zip(self.vendors().iter()).map(describe).collect())
    }

    /// A line with all the traffic, if there are any.
    pub fn traffic(&self) -> Option<String> {
        let Traffic { sent_bytes, received_bytes, round_trips } =
            self.vendors().iter().map(Vendor::traffic).sum();
        self.any().then(|| {
            let [all, sent, received] =
                [sent_bytes + received_bytes, sent_bytes, received_bytes].map(grouped);
            let trips = counted(round_trips, "round trip");
            format!("traffic: {all} bytes ({sent} sent, {received} received) in {trips}\n")
        })
    }
}
