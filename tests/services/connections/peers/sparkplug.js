// A Sparkplug B edge node with one device. Each line of input is a payload of its data, or "skip" to lose one.
const client = require("sparkplug-client").newClient({
  serverUrl: process.argv[2], groupId: "north", edgeNode: "gateway", clientId: "gateway", version: "spBv1.0",
  username: "", password: "",
});
const start = Number(process.env.START);

function birth() {
  client.publishNodeBirth({ timestamp: start, metrics: [{ name: "Node Control/Rebirth", type: "Boolean", value: false }] });
  client.publishDeviceBirth("pump-7", { timestamp: start, metrics: [
    { name: "heat", alias: 0, type: "Int16", value: -40, properties: { engUnit: { type: "String", value: "degF" } } },
    { name: "count", alias: 1, type: "UInt32", value: 4000000000 },
    { name: "flow", alias: 2, type: "Double", value: 1.5 },
    { name: "label", alias: 3, type: "String", value: "feed" },
  ] });
  console.log("born");
}

client.on("birth", birth);
client.on("ncmd", (payload) => payload.metrics.some((m) => m.name === "Node Control/Rebirth" && m.value) && birth());
require("readline").createInterface({ input: process.stdin }).on("line", (text) => {
  const payload = JSON.parse(text);
  if (payload === "skip") client.incrementSeqNum();
  else client.publishDeviceData("pump-7", payload, { compress: payload.compress });
  console.log("done");
});
