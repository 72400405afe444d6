package gql.pie;

public interface ParallelContextBase<OID, VID, VDATA, EDATA> {
    void Init(IFragment<OID, VID, VDATA, EDATA> fragment, ParallelMessageManager messages, JSONObject arguments);

    /** Runs after the last superstep, and may still change the values. */
    default void Output(IFragment<OID, VID, VDATA, EDATA> fragment) {}
}
