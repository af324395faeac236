//! QUIC settings. Both ends prove an Ed25519 key in TLS 1.3, as raw public keys (RFC 7250).

use std::{sync::Arc, time::Duration};

use quinn::{
    ConnectionError,
    crypto::rustls::{HandshakeData, QuicClientConfig, QuicServerConfig},
};
use rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, SignatureScheme,
    client::{
        AlwaysResolvesClientRawPublicKeys,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    },
    crypto::{CryptoProvider, ring, verify_tls13_signature_with_raw_key},
    pki_types::{CertificateDer, PrivatePkcs8KeyDer, ServerName, UnixTime},
    server::{
        AlwaysResolvesServerRawPublicKeys,
        danger::{ClientCertVerified, ClientCertVerifier},
    },
    sign::CertifiedKey,
};

use crate::{
    Digest, Error, PublicKey, SecretKey,
    message::{self, Revision},
};

/// What precedes an Ed25519 key in its DER encodings (RFC 8410).
const PUBLIC: &[u8] = b"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00";
const SECRET: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";

/// The largest datagram that path discovery tries. Ten of them must fit one 64 KiB system call.
pub(super) const DATAGRAM: u16 = 6400;

pub(crate) struct Tls {
    provider: Arc<CryptoProvider>,
    key: Arc<CertifiedKey>,
    /// Names the wire format, the protocol and the initial log, so that a mismatch fails the
    /// handshake. There is one name for each [`Revision`], the newest first.
    alpn: [Vec<u8>; 2],
}

fn failed(cause: impl ToString) -> Error {
    Error::system("set up TLS", cause)
}

impl Tls {
    pub(crate) fn new(
        secret: &SecretKey,
        protocol: &str,
        origin: Option<Digest>,
    ) -> Result<Tls, Error> {
        let origin = origin.map(|digest| format!("/{digest}")).unwrap_or_default();
        let name = |revision| format!("mts/{}{revision}/{protocol}{origin}", message::VERSION);
        let der = PrivatePkcs8KeyDer::from([SECRET, &secret.to_bytes()].concat());
        let signer = ring::sign::any_eddsa_type(&der).map_err(failed)?;
        let public = CertificateDer::from([PUBLIC, secret.public().as_bytes()].concat());
        #[allow(deprecated, reason = "for want of post-quantum key exchange; ring builds faster")]
        let provider = Arc::new(ring::default_provider());
        Ok(Tls {
            provider,
            key: Arc::new(CertifiedKey::new(vec![public], signer)),
            alpn: [name(".2").into_bytes(), name("").into_bytes()],
        })
    }

    /// Accepts any key. The caller looks it up with [`proven_key`].
    pub(super) fn server(&self) -> Result<quinn::ServerConfig, Error> {
        let mut tls = rustls::ServerConfig::builder_with_provider(self.provider.clone())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .map_err(failed)?
            .with_client_cert_verifier(self.verifier(None))
            .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(self.key.clone())));
        tls.alpn_protocols = self.alpn.to_vec();
        tls.send_tls13_tickets = 0;
        let crypto = QuicServerConfig::try_from(tls).map_err(failed)?;
        let mut config = quinn::ServerConfig::with_crypto(Arc::new(crypto));
        config.transport_config(transport()).max_incoming(256).incoming_buffer_size(64 << 10);
        Ok(config)
    }

    /// Accepts only `peer`.
    pub(super) fn client(&self, peer: PublicKey) -> Result<quinn::ClientConfig, Error> {
        let resolver = AlwaysResolvesClientRawPublicKeys::new(self.key.clone());
        let mut tls = rustls::ClientConfig::builder_with_provider(self.provider.clone())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .map_err(failed)?
            .dangerous()
            .with_custom_certificate_verifier(self.verifier(Some(peer)))
            .with_client_cert_resolver(Arc::new(resolver));
        tls.alpn_protocols = self.alpn.to_vec();
        let crypto = QuicClientConfig::try_from(tls).map_err(failed)?;
        let mut config = quinn::ClientConfig::new(Arc::new(crypto));
        config.transport_config(transport());
        Ok(config)
    }

    /// What the handshake settled on.
    pub(super) fn revision(&self, connection: &quinn::Connection) -> Revision {
        let data = connection.handshake_data().and_then(|it| it.downcast::<HandshakeData>().ok());
        match data.and_then(|data| data.protocol) {
            Some(name) if name == self.alpn[0] => Revision::Second,
            _ => Revision::First,
        }
    }

    fn verifier(&self, expected: Option<PublicKey>) -> Arc<Verifier> {
        Arc::new(Verifier { provider: self.provider.clone(), expected })
    }
}

fn transport() -> Arc<quinn::TransportConfig> {
    let mut discovery = quinn::MtuDiscoveryConfig::default();
    discovery.upper_bound(DATAGRAM);
    // Fewer bare acknowledgements: most ride on the next block.
    let mut acks = quinn::AckFrequencyConfig::default();
    acks.ack_eliciting_threshold(8u8.into());
    let mut config = quinn::TransportConfig::default();
    config
        .max_concurrent_bidi_streams(0u8.into())
        .max_concurrent_uni_streams(1u8.into())
        .datagram_receive_buffer_size(None)
        .stream_receive_window((4u32 << 20).into())
        .receive_window((4u32 << 20).into())
        .send_window(4 << 20)
        .ack_frequency_config(Some(acks))
        .initial_rtt(Duration::from_millis(50))
        .mtu_discovery_config(Some(discovery))
        .keep_alive_interval(Some(Duration::from_secs(1)))
        .max_idle_timeout(Some(quinn::VarInt::from_u32(5_000).into()));
    Arc::new(config)
}

fn key_of(der: &CertificateDer) -> Option<PublicKey> {
    der.strip_prefix(PUBLIC)?.try_into().ok().map(PublicKey::from_bytes)
}

/// The key that the other end proved in the handshake.
pub(super) fn proven_key(connection: &quinn::Connection) -> Option<PublicKey> {
    key_of(connection.peer_identity()?.downcast::<Vec<CertificateDer>>().ok()?.first()?)
}

#[derive(Debug)]
struct Verifier {
    provider: Arc<CryptoProvider>,
    expected: Option<PublicKey>,
}

impl Verifier {
    fn check_key(&self, der: &CertificateDer) -> Result<(), rustls::Error> {
        match key_of(der) {
            Some(key) if self.expected.is_none_or(|expected| key == expected) => Ok(()),
            _ => Err(CertificateError::ApplicationVerificationFailure.into()),
        }
    }
}

/// The methods that the two verifier traits have in common.
macro_rules! verify_signatures {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, rustls::Error> {
            Err(rustls::PeerIncompatible::Tls13RequiredForQuic.into())
        }
        fn verify_tls13_signature(
            &self,
            message: &[u8],
            key: &CertificateDer,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, rustls::Error> {
            let algorithms = &self.provider.signature_verification_algorithms;
            verify_tls13_signature_with_raw_key(message, &key[..].into(), signature, algorithms)
        }
        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }
        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        key: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        self.check_key(key).map(|()| ServerCertVerified::assertion())
    }
    verify_signatures!();
}

impl ClientCertVerifier for Verifier {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }
    fn verify_client_cert(
        &self,
        key: &CertificateDer,
        _: &[CertificateDer],
        _: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        self.check_key(key).map(|()| ClientCertVerified::assertion())
    }
    verify_signatures!();
}

/// Whether one end's TLS refused the other's key or protocol.
pub(super) fn is_mismatch(error: &ConnectionError) -> bool {
    let code = match error {
        ConnectionError::TransportError(error) => error.code,
        ConnectionError::ConnectionClosed(close) => close.error_code,
        _ => return false,
    };
    // RFC 9001 maps TLS alerts to these codes.
    (0x100..0x200).contains(&u64::from(code))
}
