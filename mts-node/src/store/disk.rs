//! The store on a real disk, kept by fjall.
//!
//! A commit is one append to fjall's journal and one fsync, and a restart reads only the journal,
//! which is bounded. fjall takes a journal that stops making sense for a torn write, and cuts it
//! there. The file `committed` tells that from damage: it never counts more steps than are durable.

use std::{
    fs::{self, File},
    io::{self, Read, Seek, Write},
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use bytes::Bytes;
use fjall::{
    AbstractTree, Database, Keyspace, KeyspaceCreateOptions, PersistMode,
    config::{BlockSizePolicy, PartitioningPolicy, PinningPolicy},
};
use tempfile::TempDir;
use xxhash_rust::xxh3::Xxh3Default;

use super::{
    failure::{cause_in_copy, cause_of, cause_of_io},
    scratch,
    slot::Slot,
    storage::{Cause, Removals, Storage, Writes},
    throttle::Throttle,
};
use crate::{Error, error::shown};

const MARK: &str = "committed";
/// The sizes of the memtables. fjall keeps them in each store, so they are part of the format.
const STEPS_MEMTABLE: u64 = 4 << 20;
const INDEX_MEMTABLE: u64 = 1 << 20;

pub(crate) struct Disk {
    folder: PathBuf,
    database: Database,
    /// The large values, and the others.
    keyspaces: [(Keyspace, Throttle); 2],
    /// Only a store that is inspected may have none.
    mark: Option<File>,
    committed: Option<u64>,
    /// The copy that is open in place of its data. It is last, so as to be removed last.
    scratch: Option<TempDir>,
}

impl Disk {
    pub(crate) fn open(folder: &Path) -> Result<Disk, Error> {
        fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
        let path = folder.join(MARK);
        let mark = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let mut mark = mark.map_err(Error::io("open", &path))?;
        let committed = read_mark(folder, &mut mark)?;
        let failed = |error| failure("open", folder, cause_of(&error));
        let data = folder.join("data");
        if !data.try_exists().map_err(Error::io("open", &data))? {
            // Made aside, so that a crash never leaves half a database under the real name.
            let new = folder.join("data.new");
            if new.exists() {
                fs::remove_dir_all(&new).map_err(Error::io("remove", &new))?;
            }
            drop(open_database(&new, 1).map_err(failed)?);
            fs::rename(&new, &data).map_err(Error::io("create", &data))?;
            for folder in [folder, &folder.join("..")] {
                sync_folder(folder).map_err(Error::io("sync", folder))?;
            }
        }
        let (database, keyspaces) = open_database(&data, 1).map_err(failed)?;
        // A killed process can leave a commit that is readable and not yet durable.
        database.persist(PersistMode::SyncAll).map_err(failed)?;
        let (folder, mark) = (folder.to_owned(), Some(mark));
        Ok(Disk { folder, database, keyspaces, mark, committed, scratch: None })
    }

    /// Opens a copy of a store that exists, to read it. The store is locked, and left as it is.
    pub(crate) fn inspect(folder: &Path) -> Result<Disk, Error> {
        if !folder.try_exists().map_err(Error::io("open", folder))? {
            let cause = "does not exist: the node has not run yet, or has lost its store";
            return Err(Error::Setup(format!("{} {cause}", shown(folder))));
        }
        let mut mark = match File::open(folder.join(MARK)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            opened => Some(opened.map_err(Error::io("open", &folder.join(MARK)))?),
        };
        let committed = mark.as_mut().map(|it| read_mark(folder, it)).transpose()?.flatten();
        let data = folder.join("data");
        let scratch =
            scratch::copy(folder, &data).map_err(|it| failure("copy", &data, cause_of_io(&it)))?;
        let opened = open_database(scratch.path(), 0);
        let (database, keyspaces) =
            opened.map_err(|it| failure("open", folder, cause_in_copy(&it)))?;
        let (folder, scratch) = (folder.to_owned(), Some(scratch));
        Ok(Disk { folder, database, keyspaces, mark, committed, scratch })
    }

    /// Why a journal that has lost its end would go unnoticed, if it would.
    pub(crate) fn doubt(&self) -> Option<String> {
        self.committed.is_none().then(|| {
            let mark = shown(&self.folder.join(MARK));
            format!(
                "{mark} does not read back, as after a power cut, so the last steps may be missing"
            )
        })
    }

    /// Whether a running node holds the store in `folder`.
    pub(crate) fn is_in_use(folder: &Path) -> bool {
        let lock = File::open(folder.join(MARK)).map(|mark| mark.try_lock_shared());
        matches!(lock, Ok(Err(fs::TryLockError::WouldBlock)))
    }

    /// Reads every table file through, and compares it with the checksum that fjall has for it.
    pub(crate) fn check_tables(&self) -> Result<(), Error> {
        let mut damaged = Vec::new();
        for (keyspace, _) in &self.keyspaces {
            for table in keyspace.tree.current_version().iter_tables() {
                let cause = match checksum(&table.path).map_err(|error| cause_of_io(&error)) {
                    Ok(found) if found == table.checksum().into_u128() => continue,
                    Ok(_) => "fails its checksum".to_owned(),
                    Err(Cause::Damage(cause)) => format!("does not read back ({cause})"),
                    Err(cause) => return Err(failure("read", &table.path, cause)),
                };
                damaged.push(format!("{} {cause}", shown(&self.original(&table.path))));
            }
        }
        match damaged.is_empty() {
            true => Ok(()),
            false => Err(Error::Damaged { store: self.name(), cause: damaged.join(", ") }),
        }
    }

    /// The store's own path for a file of the open database.
    fn original(&self, path: &Path) -> PathBuf {
        let copy = self.scratch.as_ref().and_then(|it| it.path().file_name());
        let inner = path.iter().skip_while(|part| Some(*part) != copy).skip(1);
        copy.map_or_else(
            || path.to_owned(),
            |_| self.folder.join("data").join(PathBuf::from_iter(inner)),
        )
    }

    fn keyspace(&self, key: &[u8]) -> &Keyspace {
        &self.keyspaces[place(key)].0
    }

    fn is_throttled(&self) -> bool {
        self.keyspaces.iter().any(|(keyspace, throttle)| {
            // At four, fjall would wait itself, and never notice that its worker has failed.
            throttle.is_closed(keyspace) || keyspace.sealed_memtable_count() >= 3
        })
    }

    fn write(&self, writes: Writes, removals: Removals) -> fjall::Result<()> {
        while self.is_throttled() {
            // This fails once the worker has.
            self.database.persist(PersistMode::Buffer)?;
            thread::sleep(Duration::from_millis(1));
        }
        let mut batch = self.database.batch().durability(Some(PersistMode::SyncData));
        let mut touched = [false; 2];
        for (key, value) in writes {
            touched[place(&key)] = true;
            batch.insert(self.keyspace(&key), key, &value[..]);
        }
        for key in removals {
            touched[place(&key)] = true;
            batch.remove(self.keyspace(&key), key);
        }
        batch.commit()?;
        for ((keyspace, throttle), _) in self.keyspaces.iter().zip(touched).filter(|it| it.1) {
            throttle.count(keyspace);
        }
        Ok(())
    }
}

fn place(key: &[u8]) -> usize {
    usize::from(!Slot::is_large(key))
}

fn failure(verb: &str, path: &Path, cause: Cause) -> Error {
    match cause {
        Cause::Damage(cause) => Error::Damaged { store: shown(path), cause },
        Cause::System(cause) => Error::system(format!("{verb} {}", shown(path)), cause),
    }
}

fn checksum(path: &Path) -> io::Result<u128> {
    let (mut file, mut hasher) = (File::open(path)?, Xxh3Default::new());
    let mut buffer = vec![0; 1 << 16];
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hasher.digest128()),
            length => hasher.update(&buffer[..length]),
        }
    }
}

/// Makes the names in `folder` durable.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

/// Locks the store by its mark, and reads how many steps it is known to have committed.
fn read_mark(folder: &Path, file: &mut File) -> Result<Option<u64>, Error> {
    let path = folder.join(MARK);
    file.try_lock().map_err(|error| match error {
        fs::TryLockError::WouldBlock => {
            Error::Setup(format!("{} is in use by a running node", shown(folder)))
        }
        fs::TryLockError::Error(cause) => Error::io("lock", &path)(cause),
    })?;
    let mut halves = [[0; 8]; 2];
    let read = file.read_exact(halves.as_flattened_mut());
    let [steps, check] = halves.map(u64::from_be_bytes);
    // The mark is never synced, so after a power cut it may hold anything.
    Ok((read.is_ok() && steps == !check).then_some(steps))
}

fn open_database(
    path: &Path,
    workers: usize,
) -> fjall::Result<(Database, [(Keyspace, Throttle); 2])> {
    let database = Database::builder(path)
        .cache_size(4 << 20)
        .max_journaling_size(64 << 20)
        .max_cached_files(Some(64))
        .worker_threads_unchecked(workers)
        .open()?;
    // Filters and indexes grow with the log, so they go through the cache like the data.
    let options = |memtable| {
        KeyspaceCreateOptions::default()
            .max_memtable_size(memtable)
            .filter_block_pinning_policy(PinningPolicy::all(false))
            .index_block_pinning_policy(PinningPolicy::all(false))
            .filter_block_partitioning_policy(PartitioningPolicy::all(true))
            .index_block_partitioning_policy(PartitioningPolicy::all(true))
    };
    let large = BlockSizePolicy::all(16 << 10);
    let steps =
        database.keyspace("steps", || options(STEPS_MEMTABLE).data_block_size_policy(large))?;
    let index = database.keyspace("index", || options(INDEX_MEMTABLE))?;
    let keyspaces = [(steps, STEPS_MEMTABLE), (index, INDEX_MEMTABLE)];
    Ok((database, keyspaces.map(|(keyspace, size)| (keyspace, Throttle::new(size)))))
}

impl Storage for Disk {
    fn name(&self) -> String {
        shown(&self.folder)
    }

    fn get(&self, key: &[u8]) -> Result<Option<Bytes>, Cause> {
        let found = self.keyspace(key).get(key).map_err(|error| cause_of(&error))?;
        Ok(found.map(Bytes::from_owner))
    }

    fn scan(&self, from: &[u8], to: &[u8], limit: usize) -> Result<Writes, Cause> {
        let pairs = self.keyspace(from).range(from..=to).take(limit).map(|pair| {
            let (key, value) = pair.into_inner().map_err(|error| cause_of(&error))?;
            Ok((key.to_vec(), Bytes::from_owner(value)))
        });
        pairs.collect()
    }

    fn commit(&self, writes: Writes, removals: Removals, steps: u64) -> Result<(), Error> {
        let written = self.write(writes, removals);
        written.map_err(|error| failure("write to", &self.folder, cause_of(&error)))?;
        let mark = [steps, !steps].map(u64::to_be_bytes);
        let marked = (self.mark.iter()).try_for_each(|mut file| {
            file.rewind().and_then(|()| file.write_all(mark.as_flattened()))
        });
        marked.map_err(Error::io("write to", &self.folder))
    }

    fn committed(&self) -> u64 {
        self.committed.unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::{super::throttle::REQUESTS, *};

    #[test]
    fn commits_wait_for_a_slow_flush_and_the_worker_goes_on() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Disk::open(folder.path()).unwrap();
        let index = disk.keyspace(b"index");
        let commit =
            |size| disk.commit([(b"index".to_vec(), vec![0; size].into())].into(), [].into(), 0);
        let until = |met: &dyn Fn() -> bool| {
            let pause = |_| thread::sleep(Duration::from_millis(5));
            assert!((0..24_000).map(pause).any(|()| met()), "waited in vain");
        };
        let done = AtomicUsize::new(0);
        thread::scope(|scope| {
            let slow_flush = index.tree.get_flush_lock();
            commit(INDEX_MEMTABLE as usize).unwrap();
            until(&|| {
                index.sealed_memtable_count() == 1 && disk.database.outstanding_flushes() == 0
            });
            scope.spawn(|| {
                // More commits to a full memtable than the worker's queue has places.
                for size in [INDEX_MEMTABLE as usize].into_iter().chain([1; 1_100]) {
                    commit(size).unwrap();
                    done.fetch_add(1, Relaxed);
                }
            });
            until(&|| done.load(Relaxed) >= REQUESTS);
            thread::sleep(Duration::from_millis(100));
            assert_eq!(done.load(Relaxed), REQUESTS);
            drop(slow_flush);
        });
        until(&|| disk.database.write_buffer_size() < INDEX_MEMTABLE);
        disk.check_tables().unwrap();
    }
}
