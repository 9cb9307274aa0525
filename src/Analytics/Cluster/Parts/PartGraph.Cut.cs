using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Parts;

namespace LHGstore.Analytics.Cluster;

// A pass reads the part as it was at one batch boundary while later batches go on. Opening a cut copies nothing: an
// entry that arrives or is cancelled meanwhile is marked as flipped, and closing the cut takes the marks off again.
internal sealed partial class PartGraph
{
    /// <summary>The lists that have a marked entry.</summary>
    private readonly BitSet _flipped = new();

    /// <summary>By list, the time of its earliest marked entry, if that is before the usual.</summary>
    private readonly Dictionary<int, long> _flippedFrom = [];

    /// <summary>The time of the last change before the cut. Most that follow are no earlier.</summary>
    private long _usualFrom;
    private long _lastTime;

    public bool HasCut { get; private set; }

    /// <summary>
    /// The entries that stood at the open cut, oldest first. Later changes neither add to them nor reorder them.
    /// </summary>
    public EntryReader EntriesAtCut(int account, Direction direction, long from, long to = long.MaxValue) =>
        Lists.Between(ListOf(account, direction), from, to, isAtCut: true);

    public void OpenCut()
    {
        CloseCut(long.MaxValue);
        (HasCut, _usualFrom) = (true, _lastTime);
    }

    /// <summary>Reads about so many entries.</summary>
    /// <returns>False if it must be called again.</returns>
    public bool CloseCut(long work)
    {
        HasCut = false;
        for (var list = _flipped.Next(0); list >= 0; list = _flipped.Next(list + 1))
        {
            var from = _flippedFrom.Remove(list, out var early) ? early : _usualFrom;
            var (account, direction) = Math.DivRem(list - ListOf(0, Direction.Out), 2);
            work -= 1 + Lists.ForgetCut(list, from, dropsCancelled: direction == (int)Direction.In);
            ReleaseIfEmpty(account);
            _flipped.Remove(list);
            if (work <= 0)
            {
                return false;
            }
        }

        _flippedFrom.TrimExcess();
        return true;
    }

    /// <returns>What to toggle in an entry that begins or ceases to stand.</returns>
    private EntryState NoteFlip(int list, long time)
    {
        if (!HasCut)
        {
            _lastTime = time;
            return EntryState.None;
        }

        _flipped.Add(list);
        if (time < _usualFrom)
        {
            ref var from = ref CollectionsMarshal.GetValueRefOrAddDefault(_flippedFrom, list, out var isKnown);
            from = isKnown ? Math.Min(from, time) : time;
        }

        return EntryState.Flipped;
    }
}

/// <summary>Opens a part's cut, or goes on closing it and says whether that is done. None outlives its epoch.</summary>
internal sealed class CutJob(PartGraph graph) : IPartJob
{
    private const int EntriesPerCall = 50_000;

    public void Handle(ref WireReader request, WireWriter reply)
    {
        if (request.Flag())
        {
            graph.OpenCut();
        }
        else
        {
            reply.Flag(graph.CloseCut(EntriesPerCall));
        }
    }

    public void Dispose() => graph.CloseCut(long.MaxValue);
}
