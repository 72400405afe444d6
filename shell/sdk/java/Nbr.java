package gql.pie;

/** An edge, as seen from one end. Its data is the weight of the CALL as a Double, or else 1. */
public final class Nbr<VID, EDATA> {
    private final IFragment.Rows rows;
    private final int edge;

    Nbr(IFragment.Rows rows, int edge) {
        this.rows = rows;
        this.edge = edge;
    }

    public Vertex<VID> neighbor() { return new Vertex<>(rows.targets.get(edge)); }

    @SuppressWarnings("unchecked")
    public EDATA data() { return (EDATA) Double.valueOf(rows.weights == null ? 1.0 : rows.weights.get(edge)); }
}
