package gql.pie;

import java.util.Arrays;

/** One double for each vertex of a range, or for each number below a size. */
public final class DoubleArrayWrapper {
    private final int begin;
    private final double[] data;

    public DoubleArrayWrapper(int size, double initial) { this(new VertexRange<>(0, size), initial); }

    public DoubleArrayWrapper(VertexRange<Long> vertices, double initial) {
        begin = vertices.begin;
        data = new double[vertices.end - begin];
        set(initial);
    }

    public double get(long index) { return data[(int) index - begin]; }

    public double get(Vertex<Long> vertex) { return data[vertex.index - begin]; }

    public void set(long index, double value) { data[(int) index - begin] = value; }

    public void set(Vertex<Long> vertex, double value) { data[vertex.index - begin] = value; }

    public void set(double value) { Arrays.fill(data, value); }

    public int getSize() { return data.length; }
}
