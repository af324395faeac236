//! A social feed among friends, with no server and no fixed group. Start one in each terminal:
//!
//! ```text
//! cargo run -p mts-node --example feed -- ann 127.0.0.1:7101
//! ```
//!
//! It prints its key and address, and then reads commands. Two nodes are friends once each has met
//! and followed the other.

use std::{error::Error, io::BufRead, process::ExitCode};

use mts_core::printable;
use mts_node::{
    Peer, SecretKey, Server,
    friends::{Friends, Place, Social},
};

const USAGE: &str = "usage: feed FOLDER ADDRESS [KEY@ADDRESS]...";
const COMMANDS: &str = "the commands are meet KEY@ADDRESS, follow KEY, post TEXT, \
                        respond KEY/INDEX TEXT, echo KEY/INDEX and show";

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let arguments = std::env::args_os().skip(1).map(|it| it.to_string_lossy().into_owned());
    match run(&arguments.collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", printable(&error.to_string()));
            ExitCode::from(2)
        }
    }
}

/// Runs a node until its input ends.
pub fn run(arguments: &[String]) -> Outcome {
    let [folder, address, contacts @ ..] = arguments else { return Err(USAGE.into()) };
    let address =
        address.parse().map_err(|_| format!("{address:?} is not an IP address and port"))?;
    let contacts: Vec<Peer> = contacts.iter().map(|it| peer(it)).collect::<Outcome<_>>()?;
    let secret = SecretKey::kept_in(folder)?;
    let me = secret.public();
    let adapter = Box::new(Friends::new(me, contacts));
    let node = Server::new(folder, secret, adapter).listen(address).start()?;
    println!("this is {me}@{}", node.peer_address());

    let mut social = Social::new(node.client());
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    for line in std::io::stdin().lock().split(b'\n') {
        match runtime.block_on(obey(&mut social, String::from_utf8_lossy(&line?).trim())) {
            Ok(()) => println!("ok"),
            Err(error) => println!("error: {}", printable(&error.to_string())),
        }
    }
    Ok(node.stop()?)
}

async fn obey(social: &mut Social, line: &str) -> Outcome {
    let feed = social.feed()?;
    match line.split_once(' ').map_or((line, ""), |(verb, rest)| (verb, rest.trim_start())) {
        ("", _) => {}
        ("meet", rest) => social.meet(&peer(rest)?).await?,
        ("follow", key) => social.follow(key.parse()?).await?,
        ("post", text) if !text.is_empty() => println!("{}", name(&social.post(text).await?)),
        ("respond", rest) => {
            let (to, text) = rest.split_once(' ').ok_or(COMMANDS)?;
            println!("{}", name(&social.respond(&place(to)?, text).await?));
        }
        ("echo", of) => social.echo(&place(of)?).await?,
        ("show", "") => {
            for (depth, message) in feed.threads() {
                let echo = if message.echoed_by().is_some() { " (echoed)" } else { "" };
                let (indent, name) = ("  ".repeat(depth.min(16)), name(message.place()));
                println!("{indent}{name}{echo}: {}", printable(message.text()));
            }
        }
        _ => return Err(COMMANDS.into()),
    }
    Ok(())
}

fn peer(text: &str) -> Outcome<Peer> {
    let (key, address) = text.split_once('@').ok_or("a node is written KEY@ADDRESS")?;
    Ok(Peer::new(key.parse()?, address))
}

fn place(text: &str) -> Outcome<Place<mts_node::PublicKey>> {
    let malformed = "a message is written KEY/INDEX";
    let (key, index) = text.split_once('/').ok_or(malformed)?;
    Ok(Place::new(key.parse()?, index.parse().or(Err(malformed))?))
}

fn name(place: &Place<mts_node::PublicKey>) -> String {
    format!("{}/{}", place.author, place.index)
}
