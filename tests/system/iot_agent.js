// An IoT agent on iotagent-node-lib, whose one device is the test.
//
// Usage: node iot_agent.js BROKER_URL PORT
//
// Each line of its input is a measure, as {device, attributes}, or the result of a command, as
// {device, command, result}. When it is ready, and for each command, it writes a line of JSON
// after a `> `, which sets that apart from the library's log.
const readline = require("node:readline");
const agent = require("iotagent-node-lib");

const [brokerUrl, port] = process.argv.slice(2);
const [service, subservice] = ["plant", "/north"];

function say(news) {
    console.log(`> ${JSON.stringify(news)}`);
}

function check(fault) {
    if (fault) {
        console.error(fault);
        process.exit(1);
    }
}

agent.setCommandHandler((id, type, ownService, ownSubservice, commands, done) => {
    say({ id, commands });
    done();
});

agent.setDataQueryHandler((id, type, ownService, ownSubservice, names, done) => {
    done(null, { id, type, serial: { type: "Text", value: "A-17" } });
});

function take(line) {
    const { device, attributes, command, result } = JSON.parse(line);
    agent.getDevice(device, "key", service, subservice, (fault, known) => {
        check(fault);
        if (command) {
            agent.setCommandResult(known.name, "/iot", "key", command, result, "OK", known, check);
        } else {
            agent.update(known.name, known.type, "key", attributes, known, check);
        }
    });
}

const settings = {
    logLevel: "FATAL",
    contextBroker: { url: brokerUrl, ngsiVersion: "v2" },
    server: { host: "127.0.0.1", port: Number(port) },
    providerUrl: `http://127.0.0.1:${port}`,
    deviceRegistry: { type: "memory" },
    types: {},
};

agent.activate(settings, (fault) => {
    check(fault);
    say("ready");
    readline.createInterface({ input: process.stdin }).on("line", take).on("close", process.exit);
});
