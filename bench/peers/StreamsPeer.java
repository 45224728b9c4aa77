import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.util.Properties;
import org.apache.hc.client5.http.classic.HttpClient;
import org.apache.hc.client5.http.classic.methods.HttpPost;
import org.apache.hc.client5.http.impl.classic.HttpClients;
import org.apache.hc.core5.http.ContentType;
import org.apache.hc.core5.http.io.entity.ByteArrayEntity;
import org.apache.hc.core5.http.io.entity.EntityUtils;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.processor.api.FixedKeyProcessor;
import org.apache.kafka.streams.processor.api.FixedKeyProcessorContext;
import org.apache.kafka.streams.processor.api.FixedKeyRecord;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/** Kafka Streams on the workloads `light`, `latency` and `hot_ids`. It runs until it is ended. */
public final class StreamsPeer {
    private static final String MARKS = "marks";

    /** Passes a record unless its id has had a higher seq. An equal one may be a redelivery. */
    private static final class KeepLatest implements FixedKeyProcessor<byte[], byte[], byte[]> {
        private FixedKeyProcessorContext<byte[], byte[]> context;
        private KeyValueStore<Bytes, Long> marks;

        @Override
        public void init(FixedKeyProcessorContext<byte[], byte[]> given) {
            context = given;
            marks = given.getStateStore(MARKS);
        }

        @Override
        public void process(FixedKeyRecord<byte[], byte[]> record) {
            var id = Bytes.wrap(record.key());
            var header = record.headers().lastHeader("penstock.seq");
            var seq = Long.parseLong(new String(header.value(), UTF_8));
            var mark = marks.get(id);
            if (mark == null || seq >= mark) {
                marks.put(id, seq);
                context.forward(record);
            }
        }
    }

    /**
     * The store holds only each id's seq. The DSL's `reduce` would write each whole record to
     * RocksDB and to the changelog, and hold it back until the next commit.
     */
    private static void keepLatest(StreamsBuilder builder, Job job) {
        // RocksDB with a changelog is the default durable store. Its defaults have a Bloom filter.
        var store = Stores.persistentKeyValueStore(MARKS);
        // No record cache: with unique ids it has nothing to merge, and saves no CPU time. With it
        // Streams needs over twice the heap, since far more records stay alive.
        builder.addStateStore(Stores.keyValueStoreBuilder(store, Serdes.Bytes(), Serdes.Long()));
        var status = Status.of("{\"status\":\"processed\"}".getBytes(UTF_8));
        builder.<byte[], byte[]>stream(job.from())
                .processValues(KeepLatest::new, MARKS)
                .mapValues(status::setIn)
                .to(job.to());
    }

    private static byte[] call(HttpClient client, URI url, byte[] record) {
        var request = new HttpPost(url);
        request.setEntity(new ByteArrayEntity(record, ContentType.APPLICATION_JSON));
        try {
            var reply = client.execute(request, got -> EntityUtils.toByteArray(got.getEntity()));
            return Status.of(reply).setIn(record);
        } catch (IOException fault) {
            throw new UncheckedIOException(fault);
        }
    }

    /** The table's record cache stands before the call, so of each id only the last is sent on. */
    private static void callForLatest(StreamsBuilder builder, Job job) {
        // It spends nothing on cookies or redirects, and keeps up to 5 connections for the 4 threads.
        var client = HttpClients.createMinimal();
        var url = URI.create(Job.argument("url"));
        var latest = Materialized.<byte[], byte[], KeyValueStore<Bytes, byte[]>>as("latest");
        builder.table(job.from(), latest.withCachingEnabled())
                .toStream()
                .mapValues(record -> call(client, url, record))
                .to(job.to());
    }

    public static void main(String[] arguments) {
        var job = Job.given();
        var workload = Job.argument("workload");

        var settings = new Properties();
        settings.put("application.id", job.to());
        settings.put("bootstrap.servers", job.brokers());
        settings.put("state.dir", "state");
        settings.put("num.stream.threads", Job.argument("threads"));
        // The guarantee of every contender, and the faster of the two that Streams has.
        settings.put("processing.guarantee", "at_least_once");
        // Lets a table use its source topic as its changelog.
        settings.put("topology.optimization", "all");
        // Nothing is decoded but what the job needs.
        settings.put("default.key.serde", Serdes.ByteArraySerde.class);
        settings.put("default.value.serde", Serdes.ByteArraySerde.class);
        // 100 ms is Streams' own default, for throughput. 0 is what the guide to latency advises.
        job.producerSettings(workload.equals("light") ? 100 : 0)
                .forEach((name, value) -> settings.put(StreamsConfig.producerPrefix(name), value));
        job.consumerSettings()
                .forEach((name, value) -> settings.put(StreamsConfig.consumerPrefix(name), value));

        var builder = new StreamsBuilder();
        if (workload.equals("hot_ids")) {
            // Room for every id, so that the cache never lets a version go for lack of space.
            settings.put("statestore.cache.max.bytes", 64 << 20);
            // The cache is emptied at each commit. The default would leave the target waiting for
            // 30 s, and a much shorter time would send more versions of each id.
            settings.put("commit.interval.ms", 1000);
            callForLatest(builder, job);
        } else {
            keepLatest(builder, job);
        }
        var streams = new KafkaStreams(builder.build(settings), settings);
        streams.setUncaughtExceptionHandler(fault -> {
            fault.printStackTrace();
            Runtime.getRuntime().halt(1);
            return null;
        });
        streams.start();
    }
}
