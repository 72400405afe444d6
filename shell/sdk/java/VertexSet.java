package gql.pie;

import java.util.Arrays;

/** Threads may change it at the same time. */
public final class VertexSet {
    private final int begin;
    private final boolean[] members;

    public VertexSet(long begin, long end) {
        this.begin = (int) begin;
        members = new boolean[(int) (end - begin)];
    }

    public VertexSet(VertexRange<Long> vertices) { this(vertices.begin, vertices.end); }

    public boolean get(Vertex<Long> vertex) { return members[vertex.index - begin]; }

    public void set(Vertex<Long> vertex) { set(vertex, true); }

    public void set(Vertex<Long> vertex, boolean isMember) { members[vertex.index - begin] = isMember; }

    public void clear() { Arrays.fill(members, false); }
}
