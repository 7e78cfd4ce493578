//! Confirming stored results against a model.

use std::io::{self, BufReader};

use rustc_hash::FxHashSet;
use unicode_normalization::UnicodeNormalization;

use super::{Error, Model};
use crate::budget::{Budget, Meter, Stop, address_space_cap};
use crate::evidence::{self, Doubt};
use crate::model::{FORMAT, PropertyResult, Results, Verdict};
use crate::syntax::decode::to_unicode;

/// The largest results file.
pub(crate) const MAX_RESULTS_BYTES: usize = 512 << 20;

/// What became of the evidence for one verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Standing {
    /// The run or the certificate proves the verdict.
    Confirmed,
    /// The evidence does not fit the model.
    Wrong,
    /// There is no verdict or no evidence, or the budget ran out before it was checked.
    Unconfirmed,
}

/// The outcome of [`Model::verify`] for one property.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Confirmation {
    /// The name of the property.
    pub name: String,
    /// The verdict that the results claim.
    pub verdict: Verdict,
    /// Whether the evidence bears it out.
    pub standing: Standing,
    /// What was confirmed, or where the evidence goes wrong, or what is missing.
    pub detail: String,
}

impl Results {
    /// Reads the output of `check --json`.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Results, Error> {
        Results::read(json.as_ref(), &Budget::new())
    }

    pub(crate) fn read(json: &[u8], budget: &Budget) -> Result<Results, Error> {
        #[derive(serde::Deserialize)]
        struct Header {
            format: u32,
        }
        let mut text = to_unicode(json);
        if !text.is_ascii() {
            text = text.nfc().collect::<String>().into();
        }
        let newer = |format| {
            Error::new(format!("the results have format {format}, and this version reads {FORMAT}"))
        };
        // Parsing piece by piece is slower, but past a cap the process would abort.
        let mut pieces = Pieces { rest: text.as_bytes(), budget, stop: None };
        let parsed = match address_space_cap() {
            Some(_) => serde_json::from_reader(BufReader::with_capacity(1 << 16, &mut pieces)),
            None => serde_json::from_str::<Results>(&text),
        };
        pieces.stop.map_or(Ok(()), Err)?;
        match parsed {
            Ok(results) if results.format != FORMAT => Err(newer(results.format)),
            Ok(results) if results.properties.is_empty() => {
                Err(Error::new("the results hold no verdict"))
            }
            Ok(results) => Ok(results),
            Err(error) => Err(match serde_json::from_str(&text) {
                Ok(Header { format }) if format != FORMAT => newer(format),
                _ => Error::new(format!("these are not results of `throng check --json`: {error}")),
            }),
        }
    }

    /// The results as `check --json` prints them.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("results have string keys alone")
    }
}

/// Text that ends early once memory is short.
struct Pieces<'a> {
    rest: &'a [u8],
    budget: &'a Budget,
    stop: Option<Stop>,
}

impl io::Read for Pieces<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stop = self.stop.take().or_else(|| self.budget.check_memory(0).err());
        if self.stop.is_some() { Ok(0) } else { self.rest.read(buffer) }
    }
}

impl Model {
    /// Confirms each run and certificate in `results` on this model, with no search and no engine.
    ///
    /// If the results are of a check of all properties, each property that they lack follows as
    /// [`Verdict::Unknown`] and [`Standing::Unconfirmed`].
    pub fn verify(&self, results: &Results, budget: &Budget) -> Vec<Confirmation> {
        let meter = Meter::new(budget);
        let difference = self.other_settings(results).map(|text| format!("; {text}"));
        let difference = difference.unwrap_or_default();
        let confirm = |result: &PropertyResult| {
            let (standing, detail) = match evidence::confirm(&self.document, result, &meter) {
                Ok(Some(what)) => (Standing::Confirmed, what),
                Ok(None) if result.verdict == Verdict::Unknown => {
                    (Standing::Unconfirmed, "there is no verdict to confirm".into())
                }
                Ok(None) => (Standing::Unconfirmed, "no evidence; check with `--certify`".into()),
                Err(Doubt::Wrong(flaw)) => (Standing::Wrong, flaw + &difference),
                Err(Doubt::Stopped(stop)) => (Standing::Unconfirmed, stop.to_string()),
            };
            Confirmation { name: result.name.clone(), verdict: result.verdict, standing, detail }
        };
        let lack = |name: &str| Confirmation {
            name: name.into(),
            verdict: Verdict::Unknown,
            standing: Standing::Unconfirmed,
            detail: "the results lack this property; check the model again".into(),
        };
        let owed = if results.complete { self.missing_from(results) } else { Vec::new() };
        results.properties.iter().map(confirm).chain(owed.into_iter().map(lack)).collect()
    }

    /// The properties on which `results` are silent.
    pub(crate) fn missing_from(&self, results: &Results) -> Vec<&str> {
        let present: FxHashSet<_> = results.properties.iter().map(|p| p.name.as_str()).collect();
        self.properties().into_iter().filter(|name| !present.contains(name)).collect()
    }

    /// Says so if `results` were made with other settings than this model was read with.
    pub(crate) fn other_settings(&self, results: &Results) -> Option<String> {
        let (then, now) = (results.settings.as_ref()?, &self.document.settings);
        (then != now)
            .then(|| format!("the results were made with {then}, but the model is read with {now}"))
    }
}
