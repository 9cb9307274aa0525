namespace LHGstore.Analytics.Cluster;

// A request is: version, task, epoch, sequence, the time before which entries may go, and the task's own bytes.
// A reply is: an outcome, and for one that is done the part's status and the task's own bytes; else a reason.

/// <summary>What a request asks of a part.</summary>
internal enum PartTask
{
    /// <summary>Asks for its epoch and incarnation, under no epoch.</summary>
    Hello,

    /// <summary>Begins an epoch, and so fences every earlier one.</summary>
    Open,

    /// <summary>
    /// Says how names are spread and what rules may see. Under the same setup a part may keep its graph.
    /// </summary>
    Setup,

    /// <summary>Nothing but the status, and a little expiry.</summary>
    Look,
    Write,
    Read,
    Cut,
    Suspects,
    Store,
    Census,
    Cases,

    /// <summary>Asks which member holds it, and how many bytes of its budget that has to spare.</summary>
    Room,
}

/// <summary>A part as of its last reply.</summary>
/// <param name="Transfers">
/// Those that its accounts paid and that are not cancelled, some past retention included.
/// </param>
/// <param name="Accounts">Its own.</param>
/// <param name="Oldest">No entry is older.</param>
/// <param name="ReservedBytes">Its native memory.</param>
/// <param name="IsFull">Its member has used up its memory budget.</param>
internal readonly record struct PartStatus(long Transfers, long Accounts, long Oldest, long ReservedBytes, bool IsFull)
{
    public static PartStatus Read(ref WireReader reader) =>
        new(reader.Number(), reader.Number(), reader.Word(), reader.Number(), reader.Flag());

    public void Write(WireWriter writer) =>
        writer.Number(Transfers).Number(Accounts).Word(Oldest).Number(ReservedBytes).Flag(IsFull);
}

/// <summary>
/// Serves one <see cref="PartTask"/> in one part. It is made at the task's first request, gets each request once and in
/// order, and is disposed of when the epoch ends.
/// </summary>
internal interface IPartJob : IDisposable
{
    void Handle(ref WireReader request, WireWriter reply);
}

internal static class PartProtocol
{
    /// <summary>Members whose messages differ cannot share a graph, and say so.</summary>
    public const int Version = 3;
}
