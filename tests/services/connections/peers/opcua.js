// An OPC UA server with one pump. Each line of input is a list of changes: [sensor, value, milliseconds, bad].
const ua = require("node-opcua");
const [port, folder, password] = process.argv.slice(2);

(async () => {
  const trusting = (name) =>
    new ua.OPCUACertificateManager({ rootFolder: `${folder}/${name}`, automaticallyAcceptUnknownCertificate: true });
  const server = new ua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverCertificateManager: trusting("server"),
    userCertificateManager: trusting("users"),
    securityPolicies: [ua.SecurityPolicy.Basic256Sha256],
    securityModes: [ua.MessageSecurityMode.SignAndEncrypt],
    serverCapabilities: { minSupportedSampleRate: 0 },
    allowAnonymous: false,
    userManager: { isValidUser: (name, given) => name === "reader" && given === password },
  });
  await server.initialize();
  const space = server.engine.addressSpace, own = space.getOwnNamespace(), variables = {};
  const line = own.addFolder(space.rootFolder.objects, { browseName: "Line1" });
  const pump = own.addObject({ organizedBy: line, browseName: "pump-7" });
  const set = ([name, value, at, bad]) =>
    variables[name].setValueFromSource(
      { dataType: "Double", value }, bad ? ua.StatusCodes.BadSensorFailure : ua.StatusCodes.Good, new Date(at));
  for (const name of ["flow", "heat"]) {
    variables[name] = own.addVariable({ componentOf: pump, browseName: name, dataType: "Double", minimumSamplingInterval: 0 });
    set([name, -1, Number(process.env.START)]);
  }
  space.installHistoricalDataNode(variables.flow, { maxOnlineValues: 10000 });
  await server.start();
  console.log(`ready ${server.certificateFile}`);
  for await (const text of require("readline").createInterface({ input: process.stdin })) {
    for (const change of JSON.parse(text)) {
      set(change);
      await new Promise((resolve) => setTimeout(resolve, 3));
    }
    console.log("done");
  }
})();
