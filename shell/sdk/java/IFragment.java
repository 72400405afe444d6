package gql.pie;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.DoubleBuffer;
import java.nio.IntBuffer;
import java.nio.LongBuffer;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;

/** It owns its inner vertices and has all their edges. A key is a Long if all keys are integers, or else a String. */
public final class IFragment<OID, VID, VDATA, EDATA> {
    static final class Rows {
        final LongBuffer offsets;
        final IntBuffer targets;
        final DoubleBuffer weights;

        Rows(ByteBuffer[] arrays, int first) {
            offsets = view(arrays[first]).asLongBuffer();
            targets = view(arrays[first + 1]).asIntBuffer();
            weights = arrays[first + 2] == null ? null : view(arrays[first + 2]).asDoubleBuffer();
        }
    }

    private final Runner.Host host;
    private final int fid, fnum, innerCount, count;
    private final long totalCount;
    private final Rows outgoing, incoming;
    private final IntBuffer numbers;
    private ByteBuffer[] keys;
    private Map<Long, Integer> byNumber;

    IFragment(Runner.Host host, long[] sizes, ByteBuffer[] arrays) {
        this.host = host;
        fid = (int) sizes[0];
        fnum = (int) sizes[1];
        innerCount = (int) sizes[2];
        count = (int) sizes[3];
        totalCount = sizes[4];
        outgoing = new Rows(arrays, 0);
        incoming = new Rows(arrays, 3);
        numbers = view(arrays[6]).asIntBuffer();
    }

    static ByteBuffer view(ByteBuffer memory) { return memory.asReadOnlyBuffer().order(ByteOrder.nativeOrder()); }

    public int fid() { return fid; }

    public int fnum() { return fnum; }

    public VertexRange<VID> vertices() { return new VertexRange<>(0, count); }

    public VertexRange<VID> innerVertices() { return new VertexRange<>(0, innerCount); }

    public VertexRange<VID> outerVertices() { return new VertexRange<>(innerCount, count); }

    public long getVerticesNum() { return count; }

    public long getInnerVerticesNum() { return innerCount; }

    public long getOuterVerticesNum() { return count - innerCount; }

    public long getTotalVerticesNum() { return totalCount; }

    public long getOutEdgeNum() { return outgoing.targets.capacity(); }

    public long getInEdgeNum() { return incoming.targets.capacity(); }

    public long getEdgeNum() { return getOutEdgeNum() + getInEdgeNum(); }

    public boolean isInnerVertex(Vertex<VID> vertex) { return vertex.index < innerCount; }

    public boolean isOuterVertex(Vertex<VID> vertex) { return vertex.index >= innerCount; }

    public AdjList<VID, EDATA> getOutgoingAdjList(Vertex<VID> vertex) { return new AdjList<>(outgoing, vertex.index); }

    public AdjList<VID, EDATA> getIncomingAdjList(Vertex<VID> vertex) { return new AdjList<>(incoming, vertex.index); }

    /** Makes {@code found} the vertex with this key or name, if it is here. */
    public boolean getVertex(OID key, Vertex<VID> found) { return take(find(key), 0, count, found); }

    public boolean getInnerVertex(OID key, Vertex<VID> found) { return take(find(key), 0, innerCount, found); }

    public boolean getOuterVertex(OID key, Vertex<VID> found) { return take(find(key), innerCount, count, found); }

    /** Its place in the vertex order of the whole subgraph. */
    public Long vertex2Gid(Vertex<VID> vertex) { return Integer.toUnsignedLong(numbers.get(vertex.index)); }

    public synchronized boolean gid2Vertex(long gid, Vertex<VID> found) {
        if (byNumber == null) {
            byNumber = new HashMap<>();
            for (int index = 0; index < count; index++) byNumber.put(Integer.toUnsignedLong(numbers.get(index)), index);
        }
        return take(byNumber.getOrDefault(gid, -1), 0, count, found);
    }

    public boolean innerVertexGid2Vertex(long gid, Vertex<VID> found) { return gid2Vertex(gid, found) && isInnerVertex(found); }

    public boolean outerVertexGid2Vertex(long gid, Vertex<VID> found) { return gid2Vertex(gid, found) && isOuterVertex(found); }

    public Long getInnerVertexGid(Vertex<VID> vertex) { return vertex2Gid(vertex); }

    public Long getOuterVertexGid(Vertex<VID> vertex) { return vertex2Gid(vertex); }

    public OID getInnerVertexId(Vertex<VID> vertex) { return getId(vertex); }

    public OID getOuterVertexId(Vertex<VID> vertex) { return getId(vertex); }

    @SuppressWarnings("unchecked")
    public synchronized OID getId(Vertex<VID> vertex) {
        if (keys == null) keys = host.keys();
        LongBuffer offsets = view(keys[0]).asLongBuffer();
        byte[] bytes = new byte[(int) (offsets.get(vertex.index + 1) - offsets.get(vertex.index))];
        view(keys[1]).position((int) offsets.get(vertex.index)).get(bytes);
        String text = new String(bytes, StandardCharsets.UTF_8);
        return (OID) (keys[2] == null ? text : Long.valueOf(text));
    }

    private long find(OID key) { return host.find(String.valueOf(key)); }

    private boolean take(long index, int begin, int end, Vertex<VID> found) {
        if (index < begin || index >= end) return false;
        found.index = (int) index;
        return true;
    }
}
