//! A bag's SQLite file: the tables `topics`, `message_definitions` and `messages`.
//!
//! The file is read by our own code, after <https://www.sqlite.org/fileformat2.html>. SQLite itself is a large body of C
//! that every cross build would have to compile, and it refuses a file that is cut off. The read-only readers in Rust,
//! `sqlite-read` and `sqlite-btree`, are at their first release. A bag needs no more than a walk over three tables.

mod pages;
mod table;

pub(super) use self::pages::{Database, MAGIC};
use self::table::{Leaf, Value, leaves};
use super::part::{BLOCK_BYTES, Block, Index, Visit};
use super::{Topic, is_latched};

/// The most bytes of a row other than a message's.
const MAX_ROW: u64 = 16 << 20;

/// Each row of a small table, with its id.
fn rows(database: &Database, root: u32) -> Result<Vec<(i64, Vec<Value>)>, String> {
    let (mut rows, mut bytes) = (Vec::new(), 0u64);
    for number in leaves(database, root)? {
        for cell in Leaf::read(database, number)?.cells()? {
            bytes = bytes.saturating_add(cell.size);
            if bytes > MAX_ROW {
                return Err("its list of tables, topics or types is larger than the limit of 16 MB".into());
            }
            rows.push((cell.id, table::values(&cell.payload(database)?)?));
        }
    }
    Ok(rows)
}

fn text(row: &[Value], column: usize) -> &str {
    if let Some(Value::Text(text)) = row.get(column) { text } else { "" }
}

pub(super) fn index(database: &Database) -> Result<Index, String> {
    // The first page starts the list of tables, whose columns are the kind, two names and the root's page.
    let tables = rows(database, 1)?;
    let root = |name: &str| {
        let (_, row) = tables.iter().find(|(_, row)| text(row, 0) == "table" && text(row, 1) == name)?;
        if let Some(Value::Integer(page)) = row.get(3) { u32::try_from(*page).ok() } else { None }
    };
    let needed = |name: &str| root(name).ok_or_else(|| format!("it is an SQLite file with no table `{name}`"));
    let (mut index, topics, messages) = (Index::default(), needed("topics")?, needed("messages")?);
    let definitions = root("message_definitions").map_or(Ok(Vec::new()), |root| rows(database, root));
    let definitions = definitions.unwrap_or_else(|cause| {
        index.damage.push(format!("the definitions of its types are lost, as {cause}"));
        Vec::new()
    });
    for (id, row) in rows(database, topics)? {
        let [name, type_name, encoding] = [1, 2, 3].map(|column| text(&row, column).to_owned());
        let found = definitions.iter().find(|(_, row)| text(row, 1) == type_name && text(row, 2) == "ros2msg");
        let definition = found.map(|(_, row)| text(row, 3).to_owned()).filter(|text| !text.is_empty());
        index.add_topic(
            id,
            Topic { name, type_name, definition, encoding, latched: is_latched(text(&row, 4)), count: 0 },
        )?;
    }
    let walked = leaves(database, messages).and_then(|leaves| add_blocks(database, &mut index, leaves, false));
    if let Err(cause) = walked {
        // The tree's inner pages may be lost where its leaves are not, so every page is tried.
        index.blocks.clear();
        index.topics.iter_mut().for_each(|topic| topic.count = 0);
        add_blocks(database, &mut index, 2..=database.pages(), true)?;
        index.damage.push(format!("it is cut off or damaged ({cause}), and the messages that are whole are read"));
    }
    Ok(index)
}

fn add_blocks(
    database: &Database,
    index: &mut Index,
    pages: impl IntoIterator<Item = u32>,
    is_salvage: bool,
) -> Result<(), String> {
    let (mut block, mut bytes, mut strays) = (Block::new(), 0u64, 0);
    for number in pages {
        let heads = Leaf::read(database, number).and_then(|leaf| {
            leaf.cells()?
                .iter()
                .map(|cell| Ok((table::message_head(cell.local)?, cell.size)))
                .collect::<Result<Vec<_>, String>>()
        });
        let heads = match heads {
            Err(_) if is_salvage => continue,
            heads => heads?,
        };
        for (head, size) in heads {
            let Some(&topic) = index.ids.get(&head.topic) else {
                strays += 1;
                continue;
            };
            index.topics[topic].count += 1;
            block.add(topic, head.time);
            bytes = bytes.saturating_add(size);
        }
        block.location.push(number.into());
        if bytes > BLOCK_BYTES && block.has_messages() {
            index.blocks.push(std::mem::replace(&mut block, Block::new()));
            bytes = 0;
        }
    }
    index.blocks.extend(block.has_messages().then_some(block));
    index.damage.extend((strays > 0).then(|| format!("{strays} messages are of no topic, and are left out")));
    Ok(())
}

pub(super) fn read(
    database: &Database,
    block: &Block,
    topic: &dyn Fn(i64) -> Option<usize>,
    visit: Visit,
) -> Result<(), String> {
    let (mut damage, mut bytes) = (Ok(()), 0u64);
    for &number in &block.location {
        for cell in Leaf::read(database, number as u32)?.cells()? {
            let head = table::message_head(cell.local)?;
            let Some(topic) = topic(head.topic) else { continue };
            bytes = bytes.saturating_add(cell.size);
            if bytes > ethogram_observe::mcap_chunks::MAX_RECORD {
                return Err(format!("the messages of page {number} are larger than the limit of 1 GB"));
            }
            match cell.payload(database) {
                Ok(mut payload) => {
                    payload.truncate(head.data.end);
                    payload.drain(..head.data.start.min(payload.len()));
                    visit(topic, head.time, payload);
                }
                Err(cause) => damage = Err(cause),
            }
        }
    }
    damage
}
