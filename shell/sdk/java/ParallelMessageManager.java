package gql.pie;

import java.nio.LongBuffer;
import java.util.Arrays;
import java.util.concurrent.ExecutorService;
import java.util.function.BiConsumer;
import java.util.function.Supplier;

/** Each thread sends on a channel of its own. Messages arrive in the next superstep. */
public final class ParallelMessageManager {
    private static final class Outbox {
        long[] words = new long[16];
        int count;
    }

    private final IFragment<?, ?, ?, ?> fragment;
    // A route is a vertex's number on another fragment, of 32 bits, then that fragment and the ways there, of 16 each.
    private final LongBuffer routeOffsets, routes;
    // For each channel, one for each fragment.
    private Outbox[][] channels = {};
    LongBuffer inbox;
    int flags;

    ParallelMessageManager(IFragment<?, ?, ?, ?> fragment, LongBuffer routeOffsets, LongBuffer routes) {
        this.fragment = fragment;
        this.routeOffsets = routeOffsets;
        this.routes = routes;
        initChannels(1);
    }

    public void initChannels(int count) {
        int made = channels.length;
        channels = Arrays.copyOf(channels, Math.max(count, made));
        for (; made < count; made++) Arrays.setAll(channels[made] = new Outbox[fragment.fnum()], fid -> new Outbox());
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

    private boolean send(Vertex<?> from, int way, PrimitiveMessage message, int channel) {
        if ((from.index >= fragment.getInnerVerticesNum()) != (way == 4)) {
            throw new IllegalArgumentException(
                    "only an inner vertex can send along its edges, and only an outer one to its owner");
        }
        for (int place = (int) routeOffsets.get(from.index), end = (int) routeOffsets.get(from.index + 1); place < end; place++) {
            long route = routes.get(place);
            if ((route >>> 48 & way) == 0) continue;
            Outbox own = channels[channel][(char) (route >>> 32)];
            if (own.count == own.words.length) own.words = Arrays.copyOf(own.words, 2 * own.count);
            own.words[own.count++] = route;
            own.words[own.count++] = message.bits;
        }
        return true;
    }

    long[] counts() {
        long[] counts = new long[fragment.fnum()];
        for (Outbox[] channel : channels) {
            for (int fid = 0; fid < counts.length; fid++) counts[fid] += channel[fid].count / 2;
        }
        return counts;
    }

    void drain(LongBuffer into) {
        for (int fid = 0; fid < fragment.fnum(); fid++) {
            for (Outbox[] channel : channels) {
                into.put(channel[fid].words, 0, channel[fid].count);
                channel[fid].count = 0;
            }
        }
    }
}
