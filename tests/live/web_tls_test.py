"""The page over TLS, against Python's own."""

import ssl

from web_test import PAUSE, WebTest


class WebTlsTest(WebTest):
    def test_the_page_has_the_certificate_of_the_port(self):
        self.make_certificate("plant")
        self.run_plan("--tls-cert", "plant.pem", "--tls-key", "plant.key")
        self.assertEqual(self.url.scheme, "https")
        with self.assertRaises(ConnectionError):
            self.ask("/healthz")
        self.tls = ssl.create_default_context(cafile=self.folder / "plant.pem")
        self.assertTrue(self.ask("/").text.endswith("</html>\n"))
        self.ask("/api/command", PAUSE, status=403, Origin=f"http://{self.url.netloc}")
        self.ask("/api/command", PAUSE, Origin=f"https://{self.url.netloc}")
        self.assert_metrics({"runs paused": 1})
