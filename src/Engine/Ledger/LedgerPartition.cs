using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Ledger;

/// <summary>A transfer on its way into, or out of, the graph and the timelines.</summary>
internal readonly record struct Link(
    int Transfer, int From, int To, long Time, bool InGraph, bool InTimelines, bool IsVisible);

/// <summary>
/// The edges and timelines of the accounts whose number is <c>index</c> modulo <c>count</c>. Its two directions share no
/// memory that they write, so two threads can apply a batch to them at once.
/// </summary>
internal sealed class LedgerPartition(
    int index, int count, int threshold, TransferTable transfers, NativeArray<Timelines> timelines) : IDisposable
{
    public OutHalf Out { get; } = new(index, count, threshold, transfers, timelines);

    public InHalf In { get; } = new(index, count, threshold, timelines);

    public long ReservedBytes => Out.ReservedBytes + In.ReservedBytes;

    public PartitionHalf this[Direction direction] => direction == Direction.Out ? Out : In;

    public void Dispose()
    {
        Out.Dispose();
        In.Dispose();
    }
}
