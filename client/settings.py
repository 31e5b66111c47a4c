"""The environment's proxy and certificates. A bad setting is an error that names its variable."""

import ipaddress
import os
import ssl
import urllib.request

import httpx

from .errors import RemoteError

_CERTIFICATES = ("SSL_CERT_FILE", "SSL_CERT_DIR")


def client_for(url: httpx.URL) -> tuple[httpx.Client, str | None]:
    """A client, and the variable whose proxy it uses for this address."""
    verify = _trusted()
    # A site's proxy cannot reach this machine's own server, so it is not asked to.
    if _is_loopback(url.host):
        return httpx.Client(verify=verify, trust_env=False), None
    proxies = urllib.request.getproxies()
    try:
        client = httpx.Client(verify=verify)
    except (ValueError, ImportError, httpx.InvalidURL) as error:
        raise _bad_proxy(proxies, error) from None
    scheme = next((key for key in (url.scheme, "all") if proxies.get(key)), None)
    bypassed = scheme is None or urllib.request.proxy_bypass(url.netloc.decode())
    return client, None if bypassed else _variable(str(scheme))


def trust_advice() -> str:
    if name := _certificate_variable():
        return f"The certificates that {name} names do not vouch for it; correct or unset {name}"
    return "If your site has its own authority, name its certificate in SSL_CERT_FILE"


def _certificate_variable() -> str | None:
    return next((name for name in _CERTIFICATES if os.environ.get(name)), None)


def _trusted() -> ssl.SSLContext | bool:
    name = _certificate_variable()
    if name is None:
        return True
    path = os.environ[name]
    try:
        if name == "SSL_CERT_FILE":
            return ssl.create_default_context(cafile=path)
        os.listdir(path.split(os.pathsep)[0])
        return ssl.create_default_context(capath=path)
    except OSError as error:
        raise RemoteError(
            f"{name} is {path!r}, with no certificates ({error.strerror}); correct or unset it"
        ) from None


def _bad_proxy(proxies: dict[str, str], error: Exception) -> RemoteError:
    """The value is not shown, since it may hold a password."""
    for scheme in ("http", "https", "all"):
        if address := proxies.get(scheme):
            try:
                httpx.HTTPTransport(proxy=address if "://" in address else f"http://{address}")
            except ImportError:
                problem = "names a SOCKS proxy, which needs: pip install 'httpx[socks]'"
            except (ValueError, httpx.InvalidURL):
                problem = "is not an address like http://HOST:PORT"
            else:
                continue
            return RemoteError(f"{_variable(scheme)} {problem}; or else unset it")
    return RemoteError(f"{_variable('no')} is not a list of hosts with commas between: {error}")


def _variable(scheme: str) -> str:
    """As the user spelled it. The lower-case one wins."""
    name = f"{scheme}_proxy"
    return name if os.environ.get(name) else name.upper()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
