//! An HTTP server on loopback that does as it is told, rightly or not.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Instant;

#[derive(Clone)]
pub struct Request {
    /// The path that was asked for, with its query.
    pub target: String,
    headers: Vec<(String, String)>,
    pub time: Instant,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.as_str())
    }

    /// The first and the last byte that the `Range` header asks for.
    pub fn range(&self) -> [usize; 2] {
        let range = self
            .header("range")
            .unwrap()
            .strip_prefix("bytes=")
            .unwrap();
        let (first, last) = range.split_once('-').unwrap();
        [first, last].map(|number| number.parse().unwrap())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    None,
    /// The server says nothing until the client gives up.
    Silent,
    /// The server sends half of the body, and then nothing until the client gives up.
    Stalls,
    /// The server sends half of the body, and hangs up.
    Cut,
}

pub struct Reply {
    status: u16,
    headers: String,
    body: Vec<u8>,
    fault: Fault,
}

impl Reply {
    pub fn status(status: u16) -> Self {
        Self {
            status,
            headers: String::new(),
            body: Vec::new(),
            fault: Fault::None,
        }
    }

    pub fn ok(body: &[u8]) -> Self {
        Self {
            body: body.into(),
            ..Self::status(200)
        }
    }

    /// The range of `file` that the request asks for.
    pub fn part_of(file: &[u8], request: &Request) -> Self {
        let [first, last] = request.range();
        let last = last.min(file.len() - 1);
        Self::ok(&file[first..=last]).with_status(206).with(
            "Content-Range",
            &format!("bytes {first}-{last}/{}", file.len()),
        )
    }

    /// Adds a header.
    pub fn with(self, name: &str, value: &str) -> Self {
        Self {
            headers: format!("{}{name}: {value}\r\n", self.headers),
            ..self
        }
    }

    pub fn with_status(self, status: u16) -> Self {
        Self { status, ..self }
    }

    pub fn faulty(self, fault: Fault) -> Self {
        Self { fault, ..self }
    }
}

#[derive(Default)]
struct Log {
    requests: Mutex<Vec<Request>>,
    bytes: AtomicUsize,
    busy: AtomicUsize,
    most_busy: AtomicUsize,
    is_closed: AtomicBool,
}

/// A server that answers each request by a function. Once it is dropped, its port refuses
/// connections.
pub struct Server {
    socket: SocketAddr,
    log: Arc<Log>,
    listening: Option<JoinHandle<()>>,
}

type Answer = dyn Fn(&Request) -> Reply + Send + Sync;

impl Server {
    pub fn start(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let socket = listener.local_addr().unwrap();
        let answer: Arc<Answer> = Arc::new(answer);
        let log = Arc::<Log>::default();
        let own_log = log.clone();
        let listening = std::thread::spawn(move || {
            for stream in listener
                .incoming()
                .flatten()
                .take_while(|_| !own_log.is_closed.load(SeqCst))
            {
                let (answer, log) = (answer.clone(), own_log.clone());
                std::thread::spawn(move || serve(&stream, &*answer, &log));
            }
        });
        Self {
            socket,
            log,
            listening: Some(listening),
        }
    }

    pub fn host(&self) -> String {
        self.socket.to_string()
    }

    pub fn address(&self, rest: &str) -> String {
        format!("http://{}{rest}", self.socket)
    }

    /// The requests that have come since the last call.
    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.log.requests.lock().unwrap())
    }

    pub fn bytes_sent(&self) -> usize {
        self.log.bytes.load(SeqCst)
    }

    pub fn most_requests_at_once(&self) -> usize {
        self.log.most_busy.load(SeqCst)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.log.is_closed.store(true, SeqCst);
        drop(TcpStream::connect(self.socket));
        self.listening.take().map(JoinHandle::join);
    }
}

/// Answers the requests of one connection, until either side closes it.
fn serve(mut stream: &TcpStream, answer: &Answer, log: &Log) -> Option<()> {
    stream.set_nodelay(true).ok()?;
    let mut reader = BufReader::new(stream);
    loop {
        let lines: Vec<String> = reader
            .by_ref()
            .lines()
            .map_while(Result::ok)
            .take_while(|line| !line.is_empty())
            .collect();
        let target = lines.first()?.split(' ').nth(1)?.to_owned();
        let headers = lines
            .iter()
            .filter_map(|line| line.split_once(": "))
            .map(|(name, value)| (name.into(), value.into()));
        let request = Request {
            target,
            headers: headers.collect(),
            time: Instant::now(),
        };
        log.requests.lock().unwrap().push(request.clone());
        log.most_busy
            .fetch_max(log.busy.fetch_add(1, SeqCst) + 1, SeqCst);
        let Reply {
            status,
            headers,
            body,
            fault,
        } = answer(&request);
        log.busy.fetch_sub(1, SeqCst);
        log.bytes.fetch_add(body.len(), SeqCst);
        if fault != Fault::Silent {
            let head = format!(
                "HTTP/1.1 {status} X\r\nContent-Length: {}\r\n{headers}\r\n",
                body.len()
            );
            let sent = if fault == Fault::None {
                body.len()
            } else {
                body.len() / 2
            };
            stream
                .write_all(&[head.as_bytes(), &body[..sent]].concat())
                .ok()?;
        }
        match fault {
            Fault::None => {}
            Fault::Cut => return None,
            Fault::Silent | Fault::Stalls => return reader.read(&mut [0]).ok().map(drop),
        }
    }
}
