package gql.pie;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiConsumer;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

public interface ParallelEngine {
    /** The consumer also gets its thread's number, for a channel. With one thread, the executor may be null. */
    default void forEachVertex(
            VertexRange<Long> vertices, int threads, ExecutorService executor,
            BiConsumer<Vertex<Long>, Integer> consumer) {
        AtomicLong next = new AtomicLong(vertices.begin);
        IntConsumer work = number -> {
            Integer thread = number;
            for (long first; (first = next.getAndAdd(1024)) < vertices.end; ) {
                int end = (int) Math.min(first + 1024, vertices.end);
                for (int index = (int) first; index < end; index++) consumer.accept(new Vertex<>(index), thread);
            }
        };
        CompletableFuture<?>[] others = IntStream.range(1, threads)
                .mapToObj(number -> CompletableFuture.runAsync(() -> work.accept(number), executor))
                .toArray(CompletableFuture[]::new);
        work.accept(0);
        CompletableFuture.allOf(others).join();
    }

    default void forEachVertex(
            VertexRange<Long> vertices, int threads, ExecutorService executor, VertexSet chosen,
            BiConsumer<Vertex<Long>, Integer> consumer) {
        forEachVertex(vertices, threads, executor, (vertex, thread) -> {
            if (chosen.get(vertex)) consumer.accept(vertex, thread);
        });
    }
}
