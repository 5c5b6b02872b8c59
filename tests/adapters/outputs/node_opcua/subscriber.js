// Usage: node subscriber.js URL ITEMS. ITEMS is JSON: { label: { node, deadband?, percent? } }.
// Prints each notification as a line of JSON, and reconnects as node-opcua does by default.
const opcua = require("node-opcua-client");

async function subscribe(url, items) {
  const client = opcua.OPCUAClient.create({
    endpointMustExist: false,
    connectionStrategy: { initialDelay: 100, maxDelay: 300, maxRetry: -1 },
  });
  await client.connect(url);
  const session = await client.createSession();
  const subscription = await session.createSubscription2({
    requestedPublishingInterval: 50,
    requestedMaxKeepAliveCount: 20,
    requestedLifetimeCount: 6000,
    publishingEnabled: true,
  });
  for (const [label, { node, deadband, percent }] of Object.entries(items)) {
    const filter =
      deadband === undefined
        ? null
        : new opcua.DataChangeFilter({
            trigger: opcua.DataChangeTrigger.StatusValue,
            deadbandType: percent ? opcua.DeadbandType.Percent : opcua.DeadbandType.Absolute,
            deadbandValue: deadband,
          });
    const item = opcua.ClientMonitoredItem.create(
      subscription,
      { nodeId: `ns=2;s=${node}`, attributeId: opcua.AttributeIds.Value },
      { samplingInterval: 0, queueSize: 100, filter },
      opcua.TimestampsToReturn.Both,
    );
    item.on("changed", (data) =>
      console.log(JSON.stringify({ label, status: data.statusCode.name, value: data.value.value })),
    );
  }
}

subscribe(process.argv[2], JSON.parse(process.argv[3])).catch((error) => {
  console.error(error);
  process.exit(1);
});
