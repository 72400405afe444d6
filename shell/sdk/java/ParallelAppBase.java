package gql.pie;

/** A package has one class that implements this. Each fragment gets an instance of it, and one of CONTEXT. */
public interface ParallelAppBase<OID, VID, VDATA, EDATA, CONTEXT extends ParallelContextBase<OID, VID, VDATA, EDATA>> {
    void PEval(
            IFragment<OID, VID, VDATA, EDATA> fragment, ParallelContextBase<OID, VID, VDATA, EDATA> context,
            ParallelMessageManager messages);

    void IncEval(
            IFragment<OID, VID, VDATA, EDATA> fragment, ParallelContextBase<OID, VID, VDATA, EDATA> context,
            ParallelMessageManager messages);
}
