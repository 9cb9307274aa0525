using LHGstore.Engine.Ledger;

namespace LHGstore.Worker.Input;

/// <summary>Where a record came from, and its untouched bytes where they may be needed for a dead letter.</summary>
/// <param name="Source">The topic, or the file's name as the user gave it.</param>
/// <param name="Partition">The Kafka partition; 0 for a file.</param>
/// <param name="Offset">The Kafka offset, or the line (or row) of a file, counted from 1.</param>
/// <param name="Key">Null for a file, and for a record with no key.</param>
/// <param name="Value">Null for a file, and for a tombstone.</param>
internal readonly record struct RecordOrigin(
    string Source, int Partition, long Offset, TextRange? Key = null, TextRange? Value = null);

/// <summary>Why a record was rejected.</summary>
/// <param name="Code">One of a small fixed set, such as <c>bad-amount</c>: fit for a metric's label.</param>
/// <param name="Message">A sentence for a person, safe to print.</param>
internal sealed record RejectReason(string Code, string Message);

internal readonly record struct Rejection(RecordOrigin Origin, RejectReason Reason);

/// <summary>
/// The unit that moves through the pipeline: decoded events, where each came from, and the records that failed.
/// </summary>
internal sealed class InputBatch
{
    public const int MaxRecords = 4096;

    /// <summary>
    /// A batch closes once it holds this much text, so it never exceeds this by more than one record.
    /// </summary>
    public const int MaxTextBytes = 1 << 20;

    public EventBatch Events { get; } = new();

    /// <summary>One for each of <see cref="Events"/>, in the same order.</summary>
    public List<RecordOrigin> Origins { get; } = [];

    public List<Rejection> Rejections { get; } = [];

    /// <summary>For each of <see cref="Events"/>, one text for each <see cref="ExtraColumn"/> of its source.</summary>
    public List<TextRange> Extras { get; } = [];

    public int RecordCount => Events.Count + Rejections.Count;

    public bool IsFull => RecordCount >= MaxRecords || Events.TextBytes >= MaxTextBytes;

    /// <summary>The bound of a cluster's batch in a backlog. Its text fits the buffer of one that is full.</summary>
    public bool IsTwiceFull => RecordCount >= 2 * MaxRecords || Events.TextBytes >= MaxTextBytes / 16 * 31;

    public void Add(in LedgerEvent ledgerEvent, in RecordOrigin origin)
    {
        Events.Add(ledgerEvent);
        Origins.Add(origin);
    }

    public void Reject(in RecordOrigin origin, RejectReason reason) => Rejections.Add(new Rejection(origin, reason));

    /// <summary>The UTF-8 text of an <see cref="ExtraColumn"/>, by its place among those asked for.</summary>
    public ReadOnlySpan<byte> Extra(int eventIndex, int column) =>
        Events[Extras[(eventIndex * (Extras.Count / Events.Count)) + column]];

    public void Clear()
    {
        Extras.Clear();
        Events.Clear();
        Origins.Clear();
        Rejections.Clear();
    }
}
