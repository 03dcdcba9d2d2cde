// Saves the top of the page for the paper's counterexample to the file that the argument names.
import { close, open } from "./pages.js";

try {
  const { page } = await open(["explore", "paper-counterexample"], 1, { viewport: { width: 1000, height: 900 } });
  const core = await page.locator("#core").boundingBox();
  const height = core ? core.y + core.height + 16 : 900;
  await page.screenshot({ path: process.argv[2], clip: { x: 0, y: 0, width: 1000, height } });
} finally {
  await close();
}
