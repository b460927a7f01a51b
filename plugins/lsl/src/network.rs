//! LSL's configuration, and the query that finds streams.
//!
//! `labstream_net::resolve` is not used: its queries never pass a router, and it looks each known peer up once a port.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use labstream_net::StreamInfo;
use labstream_net::config::{self, Config, Ini};
use labstream_proto::discovery::{build_query, parse_answer};
use lazo_formats::text::lenient;
use socket2::SockRef;

/// Every stream that answers within this time is seen. The query is sent twice, since datagrams get lost.
const ROUND: Duration = Duration::from_millis(300);
/// An outlet that finds the configured ports taken goes on to this many above them.
const SPARE_PORTS: u16 = 1000;

/// This machine's name. `labstream` knows it only on Linux.
pub(crate) fn hostname() -> String {
    gethostname::gethostname().to_string_lossy().into()
}

/// The user's configuration. `labstream` gets it with a wider range of ports, where liblsl would take a random one.
pub(crate) fn configuration() -> &'static Config {
    static LOADED: OnceLock<Config> = OnceLock::new();
    LOADED.get_or_init(|| {
        let home = std::env::home_dir().map(|home| home.join("lsl_api/lsl_api.cfg"));
        let named = std::env::var_os("LSLAPICFG").map(PathBuf::from);
        let places = [named, Some("lsl_api.cfg".into()), home, Some("/etc/lsl_api/lsl_api.cfg".into())];
        let text = places.into_iter().flatten().find_map(|path| std::fs::read_to_string(path).ok()).unwrap_or_default();
        let Ok(ini) = Ini::parse(&text) else { return Config::default() };
        let own = Config::from_ini(&ini, "lsl_api.cfg");
        if ini.flag("ports.AllowRandomPorts", true) {
            let others: Vec<_> = text.lines().filter(|line| !line.trim_start().starts_with("PortRange")).collect();
            let range = own.port_range.saturating_add(SPARE_PORTS).min(u16::MAX - own.base_port);
            let wider = format!("{}\n[ports]\nPortRange = {range}\n", others.join("\n"));
            config::set_content(if Ini::parse(&wider).is_ok() { &wider } else { &text });
        }
        own
    })
}

/// The multicast port of each group, and every port of each known peer.
fn targets(config: &Config) -> Vec<SocketAddr> {
    let groups = config.multicast_addresses.iter().filter_map(|address| address.parse::<IpAddr>().ok());
    let named = config.known_peers.iter().flat_map(|peer| (peer.as_str(), 0).to_socket_addrs().into_iter().flatten());
    // Of the outlets that share the multicast port, only one gets a query that is sent to this machine alone.
    let peers = named.map(|peer| peer.ip()).chain(groups.clone().filter(IpAddr::is_loopback));
    let ports = config.base_port..config.base_port.saturating_add(config.port_range);
    let unicast = peers.flat_map(|peer| ports.clone().map(move |port| SocketAddr::new(peer, port)));
    let mut all: Vec<_> = groups.map(|group| SocketAddr::new(group, config.multicast_port)).chain(unicast).collect();
    all.sort();
    all.dedup();
    all
}

/// One socket for each interface, since a multicast query leaves by only one.
fn sockets(config: &Config) -> Vec<UdpSocket> {
    let own = if_addrs::get_if_addrs().unwrap_or_default().into_iter().map(|interface| interface.ip());
    let v4 = own.filter(IpAddr::is_ipv4).chain([Ipv4Addr::UNSPECIFIED.into()]).filter(|_| config.allow_ipv4);
    let addresses = v4.chain(config.allow_ipv6.then_some(Ipv6Addr::UNSPECIFIED.into()));
    let open = |address: IpAddr| -> io::Result<UdpSocket> {
        let socket = UdpSocket::bind((address, 0))?;
        if address.is_ipv4() {
            socket.set_broadcast(true)?;
            socket.set_multicast_ttl_v4(config.multicast_ttl)?;
        } else {
            SockRef::from(&socket).set_multicast_hops_v6(config.multicast_ttl)?;
        }
        socket.set_nonblocking(true).map(|()| socket)
    };
    addresses.filter_map(|address| open(address).ok()).collect()
}

pub(crate) fn answering_stream(datagram: &[u8], id: &str, from: SocketAddr) -> Option<StreamInfo> {
    let answer = parse_answer(lenient(datagram).as_bytes()).filter(|answer| answer.query_id == id)?;
    let mut info = StreamInfo::from_shortinfo_xml(&answer.xml)?;
    match from {
        SocketAddr::V4(from) if info.v4address.is_empty() => info.v4address = from.ip().to_string(),
        SocketAddr::V6(from) if info.v6address.is_empty() => {
            // A link-local address means nothing without its interface.
            let scope = if from.scope_id() == 0 { String::new() } else { format!("%{}", from.scope_id()) };
            info.v6address = format!("{}{scope}", from.ip());
        }
        _ => {}
    }
    Some(info)
}

/// Windows reports each query that met a closed port as an error of the next read, ahead of the answers.
fn receive(socket: &UdpSocket, datagram: &mut [u8]) -> io::Result<(usize, SocketAddr)> {
    loop {
        match socket.recv_from(datagram) {
            Err(error) if error.kind() == io::ErrorKind::ConnectionReset => {}
            other => return other,
        }
    }
}

/// Every stream of the configured session, without its channels' descriptions.
pub(crate) fn query() -> io::Result<Vec<StreamInfo>> {
    let config = configuration();
    let (sockets, targets) = (sockets(config), targets(config));
    if sockets.is_empty() {
        return Err(io::Error::other("no socket can be opened"));
    }
    let (query, id) = (format!("session_id='{}'", config.session_id), lazo_sdk::host_now().nanos().to_string());
    let (mut found, mut datagram) = (Vec::<StreamInfo>::new(), vec![0; 1 << 16]);
    for _ in 0..2 {
        for socket in &sockets {
            let message = build_query(&query, socket.local_addr()?.port(), &id);
            // Most sockets cannot reach most targets.
            targets.iter().for_each(|target| _ = socket.send_to(&message, target));
        }
        let began = Instant::now();
        while began.elapsed() < ROUND / 2 {
            std::thread::sleep(Duration::from_millis(5));
            for socket in &sockets {
                while let Ok((length, from)) = receive(socket, &mut datagram) {
                    let info = answering_stream(&datagram[..length], &id, from);
                    found.extend(info.filter(|info| found.iter().all(|known| known.uid != info.uid)));
                }
            }
        }
    }
    Ok(found)
}

/// The sender's ports for data and for time probes.
pub(crate) fn addresses(info: &StreamInfo) -> io::Result<[SocketAddr; 2]> {
    let (host, data, probes) = match info.v4address.as_str() {
        "" => (info.v6address.as_str(), info.v6data_port, info.v6service_port),
        host => (host, info.v4data_port, info.v4service_port),
    };
    let data = (host, data).to_socket_addrs()?.next().ok_or(io::ErrorKind::AddrNotAvailable)?;
    let mut service = data;
    service.set_port(probes);
    Ok([data, service])
}

#[test]
fn queries_reach_as_far_as_those_of_liblsl() {
    let config =
        Config::from_ini(&Ini::parse("[ports]\nIPv6 = disable\n[lab]\nKnownPeers = {192.0.2.1}\n").unwrap(), "");
    assert!(sockets(&config).iter().map(|socket| socket.multicast_ttl_v4().unwrap()).min() == Some(24));
    assert_eq!(targets(&config).iter().filter(|target| target.ip().to_string() == "192.0.2.1").count(), 32);
}
