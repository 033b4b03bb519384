//! Reading a campaign's design, around its protected cores if it has any.

use anyhow::Result;
use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_diagnostics::{Diagnostic, quoted};
use flipsieve_netlist::{Design, ReadOptions};
use flipsieve_protected::transport::{HttpChannel, Traffic};
use flipsieve_protected::{Vendor, Vendors};
use flipsieve_results::CoreTraffic;

use crate::observer::Observer;

/// A design that has been read, with the connections to the vendors of its protected cores.
pub struct LoadedDesign {
    /// The design.
    pub design: Design,
    pub(crate) vendors: Vendors,
}

impl LoadedDesign {
    /// Asks each vendor what its core is, and reads the design. `note` hears when a server is being waited for.
    pub fn read(spec: &CampaignSpec, observer: &dyn Observer, note: fn(&str)) -> Result<Self> {
        let mut channels: Vec<(&str, HttpChannel)> = Vec::new();
        for (instance, url) in instances(spec) {
            if channels.iter().any(|&(earlier, _)| earlier == instance) {
                let message = format!("--core names {} twice", quoted(instance));
                return Err(Diagnostic::new(message).help("give each instance one server").into());
            }
            channels.push((instance, HttpChannel::new(url, &spec.cores)?.noting(note)));
        }
        observer
            .warn(HttpChannel::shared_token_warning(channels.iter().map(|(_, channel)| channel)).as_slice());
        let connect = |(instance, channel)| Vendor::new(instance, Box::new(channel));
        let vendors: Vec<_> = channels.into_iter().map(connect).collect::<Result<_, _>>()?;
        let protected = vendors.iter().map(Vendor::protected).collect();
        let design = flipsieve_frontends::read(&ReadOptions { protected, ..spec.design.clone() })?;
        Ok(Self { design, vendors: Vendors(vendors.into()) })
    }

    /// What has gone to each vendor and back.
    pub(crate) fn traffic(&self, spec: &CampaignSpec) -> Vec<CoreTraffic> {
        let describe = |((instance, url), vendor): ((&str, &str), &Vendor)| {
            let Traffic { sent_bytes, received_bytes, round_trips } = vendor.traffic();
            let [instance, url, label] = [instance, url, &vendor.protected().outline.label].map(String::from);
            CoreTraffic { instance, url, label, sent_bytes, received_bytes, round_trips }
        };
        instances(spec).zip(self.vendors.lock().iter()).map(describe).collect()
    }
}

/// Each protected instance with its URL.
fn instances(spec: &CampaignSpec) -> impl Iterator<Item = (&str, &str)> {
    spec.cores.core.iter().filter_map(|pair| pair.split_once('='))
}
