//! A listing as a request: alone, or in a form with what `makespan rebalance` takes beside it.

use std::collections::HashMap;

use axum::body::Bytes;
use makespan_core::model::{Invalid, invalid, quoted};
use makespan_core::rebalance::Plan;
use makespan_formats::jobfile::{self, Form, Inventory, InventoryColumns, Options};
use makespan_formats::systems;
use makespan_formats::systems::kafka::{self, Reassignment, Topics};
use makespan_formats::systems::opensearch::{Reroute, moves_of};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

const FIELDS: [&str; 9] = [
    "listing",
    "machines",
    "topics",
    "add",
    "drain",
    "resources",
    "machine_column",
    "size_column",
    "id_column",
];
/// The readers name the command's flags.
const FLAGS: [(&str, &str); 4] = [
    ("--machine-column", "machine_column"),
    ("--machines", "the machines' file"),
    ("--topics", "the topics' file"),
    ("--resource", "resources"),
];

/// The fields are the flags of `makespan rebalance`. Lists are parted by commas.
#[derive(ToSchema)]
#[expect(dead_code, reason = "only describes the form")]
pub(super) struct ListingForm {
    #[schema(format = Binary)]
    listing: String,
    #[schema(format = Binary, nullable = false)]
    machines: Option<String>,
    #[schema(format = Binary, nullable = false)]
    topics: Option<String>,
    #[schema(nullable = false, example = "node-7=2tb@east")]
    add: Option<String>,
    #[schema(nullable = false)]
    drain: Option<String>,
    #[schema(nullable = false)]
    resources: Option<String>,
    #[schema(nullable = false)]
    machine_column: Option<String>,
    #[schema(nullable = false)]
    size_column: Option<String>,
    #[schema(nullable = false)]
    id_column: Option<String>,
}

pub(super) struct Listing {
    pub inventory: Inventory,
    pub topics: Option<Topics>,
}

/// What the answer has beside the plan.
#[derive(Default, Serialize, ToSchema)]
pub(super) struct ListingFacts {
    /// What was assumed or left out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<String>,
    /// What moving every job would cost.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    total: Option<f64>,
    /// Which of `size`, `capacity` and `moved` are in bytes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    in_bytes: Vec<&'static str>,
    /// For `_cat/shards`: the body for `_cluster/reroute`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>, nullable = false)]
    reroute: Option<Value>,
    /// With `topics`: the file for `kafka-reassign-partitions`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>, nullable = false)]
    kafka: Option<Value>,
    /// And the one that undoes it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>, nullable = false)]
    rollback: Option<Value>,
}

/// By their names.
pub(super) struct Fields(HashMap<&'static str, Bytes>);

impl Fields {
    pub fn of_file(bytes: Bytes) -> Self {
        Self([("listing", bytes)].into())
    }

    pub async fn of_form(body: Bytes, boundary: String) -> Result<Self, Invalid> {
        let broken = |error| invalid!("the form cannot be read: {error}");
        let whole = futures_util::stream::iter([Ok::<_, std::convert::Infallible>(body)]);
        let (mut form, mut fields) = (multer::Multipart::new(whole, boundary), HashMap::new());
        while let Some(field) = form.next_field().await.map_err(broken)? {
            let name = field.name().unwrap_or_default();
            let name = FIELDS.into_iter().find(|known| *known == name).ok_or_else(|| {
                invalid!("unknown field {}; the form takes {}", quoted(name), FIELDS.join(", "))
            })?;
            if fields.insert(name, field.bytes().await.map_err(broken)?).is_some() {
                return Err(invalid!("{name}: the field is given twice"));
            }
        }
        Ok(Self(fields))
    }

    fn text(&self, name: &str) -> Result<Option<&str>, Invalid> {
        let text = self.0.get(name).map(|bytes| str::from_utf8(bytes)).transpose();
        let text = text.map_err(|_| invalid!("{name}: expected text in UTF-8"))?;
        Ok(text.map(str::trim).filter(|text| !text.is_empty()))
    }

    fn list(&self, name: &str) -> Result<Vec<String>, Invalid> {
        let items = self.text(name)?.unwrap_or_default().split(',').map(str::trim);
        Ok(items.filter(|item| !item.is_empty()).map(String::from).collect())
    }

    pub fn read(&self, usual: &Options) -> Result<Listing, Invalid> {
        self.read_with_flags(usual).map_err(|error| Invalid(without_flags(&error.0)))
    }

    fn read_with_flags(&self, usual: &Options) -> Result<Listing, Invalid> {
        let within = |field: &'static str| move |error| invalid!("{field}: {error}");
        let listing = self.0.get("listing").ok_or_else(|| invalid!("listing: expected a file"))?;
        let (size_column, id_column) = (self.text("size_column")?, self.text("id_column")?);
        let resources = &self.list("resources")?;
        let columns =
            InventoryColumns { machine: self.text("machine_column")?, replica_of: None, resources };
        let mut inventory = jobfile::read_inventory(
            listing,
            &Options { size_column, id_column, ..*usual },
            columns,
        )?;
        let topics = self.0.get("topics").map(|bytes| Topics::read(bytes));
        let topics = topics.transpose().map_err(within("topics"))?;
        kafka::join(&mut inventory, topics.as_ref()).map_err(within("topics"))?;
        let read = |bytes: &Bytes| jobfile::read_machines(bytes, usual, &inventory.resources);
        let machines = self.0.get("machines").map(read).transpose().map_err(within("machines"))?;
        inventory.notices.extend(machines.as_ref().and_then(|file| file.notice.clone()));
        systems::set_machines(&mut inventory, machines).map_err(within("machines"))?;
        systems::conclude(&mut inventory)?;
        systems::add(&mut inventory, &self.list("add")?).map_err(within("add"))?;
        systems::drain(&mut inventory, &self.list("drain")?).map_err(within("drain"))?;
        Ok(Listing { inventory, topics })
    }
}

fn without_flags(text: &str) -> String {
    FLAGS.iter().fold(text.into(), |text, (flag, field)| text.replace(flag, field))
}

impl Listing {
    pub fn facts(&self, plan: &Plan) -> Result<ListingFacts, Invalid> {
        let Self { inventory, topics } = self;
        let warnings = inventory.notices.iter().chain(&inventory.assumptions);
        let units = [
            ("size", inventory.has_byte_sizes),
            ("capacity", inventory.has_byte_capacities),
            ("moved", inventory.has_byte_costs()),
        ];
        let mut facts = ListingFacts {
            warnings: warnings.map(|line| without_flags(line)).collect(),
            total: Some(inventory.total_cost()),
            in_bytes: units.into_iter().filter_map(|(name, is)| is.then_some(name)).collect(),
            ..ListingFacts::default()
        };
        if inventory.form == Form::CatShards {
            match moves_of(plan, &inventory.request.jobs) {
                Ok(moves) => facts.reroute = serde_json::to_value(Reroute::from_iter(moves)).ok(),
                Err(why) => facts.warnings.push(why.to_string()),
            }
        }
        if let Some(topics) = topics {
            let Reassignment { new, old, .. } = Reassignment::of(plan, inventory, topics)?;
            [facts.kafka, facts.rollback] = [new, old].map(|file| serde_json::to_value(file).ok());
        }
        Ok(facts)
    }
}
