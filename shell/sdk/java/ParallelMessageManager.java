package gql.pie;

import java.nio.LongBuffer;
import java.util.Arrays;
import java.util.concurrent.ExecutorService;
import java.util.function.BiConsumer;
import java.util.function.Supplier;

/** Each thread sends on a channel of its own. Messages arrive in the next superstep. */
public final class ParallelMessageManager {
    private static final class Channel {
        long[] words = new long[1024];
        int count;
    }

    private Channel[] channels = {new Channel()};
    LongBuffer inbox;
    int flags;

    ParallelMessageManager() {}

    public void initChannels(int count) {
        channels = Arrays.copyOf(channels, Math.max(count, channels.length));
        Arrays.setAll(channels, place -> channels[place] == null ? new Channel() : channels[place]);
    }

    /** From an inner vertex to its copy on each fragment that owns the target of one of its edges. */
    public boolean sendMsgThroughOEdges(IFragment<?, ?, ?, ?> fragment, Vertex<?> from, PrimitiveMessage message, int channel) {
        return send(from, 1, message, channel);
    }

    public boolean sendMsgThroughIEdges(IFragment<?, ?, ?, ?> fragment, Vertex<?> from, PrimitiveMessage message, int channel) {
        return send(from, 2, message, channel);
    }

    public boolean sendMsgThroughEdges(IFragment<?, ?, ?, ?> fragment, Vertex<?> from, PrimitiveMessage message, int channel) {
        return send(from, 3, message, channel);
    }

    /** From an outer vertex to its owner. */
    public boolean syncStateOnOuterVertex(IFragment<?, ?, ?, ?> fragment, Vertex<?> from, PrimitiveMessage message, int channel) {
        return send(from, 4, message, channel);
    }

    /** Takes the messages in turn on the calling thread, so that two for one vertex cannot collide. */
    public <M extends PrimitiveMessage> void parallelProcess(
            IFragment<?, ?, ?, ?> fragment, int threads, ExecutorService executor, Supplier<M> supplier,
            BiConsumer<Vertex<Long>, M> consumer) {
        M message = supplier.get();
        for (int word = 0; word < inbox.limit(); word += 2) {
            message.bits = inbox.get(word + 1);
            consumer.accept(new Vertex<>((int) inbox.get(word)), message);
        }
    }

    public void forceContinue() { flags |= 1; }

    public void forceTerminate() { flags |= 2; }

    private boolean send(Vertex<?> from, long way, PrimitiveMessage message, int channel) {
        Channel own = channels[channel];
        if (own.count == own.words.length) own.words = Arrays.copyOf(own.words, 2 * own.count);
        own.words[own.count++] = way << 32 | Integer.toUnsignedLong(from.index);
        own.words[own.count++] = message.bits;
        return true;
    }

    long[] takeOutbox() {
        LongBuffer all = LongBuffer.allocate(Arrays.stream(channels).mapToInt(each -> each.count).sum());
        for (Channel each : channels) {
            all.put(each.words, 0, each.count);
            each.count = 0;
        }
        return all.array();
    }
}
