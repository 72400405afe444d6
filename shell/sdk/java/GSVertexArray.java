package gql.pie;

import java.util.Arrays;

/** A Double or a Long for each local vertex, at first 0. */
public final class GSVertexArray<T extends Number> {
    // One of them is null.
    private final long[] integers;
    private final double[] doubles;

    GSVertexArray(int count, boolean isInteger) {
        integers = isInteger ? new long[count] : null;
        doubles = isInteger ? null : new double[count];
    }

    @SuppressWarnings("unchecked")
    public T get(long index) {
        if (doubles == null) return (T) Long.valueOf(integers[(int) index]);
        return (T) Double.valueOf(doubles[(int) index]);
    }

    public T get(Vertex<Long> vertex) { return get(vertex.index); }

    public void set(long index, T value) {
        if (doubles == null) integers[(int) index] = value.longValue();
        else doubles[(int) index] = value.doubleValue();
    }

    public void set(Vertex<Long> vertex, T value) { set(vertex.index, value); }

    public void setValue(Vertex<Long> vertex, T value) { set(vertex.index, value); }

    public void setValue(T value) {
        if (doubles == null) Arrays.fill(integers, value.longValue());
        else Arrays.fill(doubles, value.doubleValue());
    }

    Object values() { return doubles == null ? integers : doubles; }
}
