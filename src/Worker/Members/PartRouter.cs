using LHGstore.Analytics.Cluster;

namespace LHGstore.Worker.Members;

/// <summary>One shard's way to the parts, through Orleans. Once it is closed, every call fails at once.</summary>
internal sealed class PartRouter(ClusterMember cluster, Stay stay, int count) : IPartCalls
{
    /// <summary>It keeps the longest replies of that many parts within one message.</summary>
    private const int PartsPerCall = 32;

    private readonly TaskCompletionSource _closed = new();
    private volatile Home[] _homes = [];
    private volatile Judgement? _judged;

    public int Count => count;

    public bool IsUnbalanced
    {
        get
        {
            var (view, judged) = (cluster.View, _judged);
            if (!ReferenceEquals(view, judged?.View))
            {
                _judged = judged = new Judgement(view, ShouldMove(view));
            }

            // An owner that is stopping writes its last checkpoint, and leaves the moving to the next.
            return judged.IsUnbalanced && !cluster.IsLeaving;
        }
    }

    /// <summary>Why some parts are known to be gone, before any call has shown it; or null.</summary>
    public string? Loss
    {
        get
        {
            var view = cluster.View;
            return stay.IsOver ? "this member is out of the cluster"
                : _homes.FirstOrDefault(home => view.Members.All(member => member.Id != home.Member.Id)) is { } gone
                    ? $"the member {gone.Member.Name} is gone"
                : null;
        }
    }

    public void Close() => _closed.TrySetResult();

    public byte[]?[] Call(byte[]?[] requests, CancellationToken cancellation)
    {
        var (homes, replies) = (_homes, new byte[]?[count]);
        List<(Home Home, int[] Parts, Task<byte[][]> Replies)> calls = [];
        foreach (var home in _closed.Task.IsCompleted || stay.IsOver ? [] : homes)
        {
            foreach (var parts in home.Parts.Where(part => requests[part] is not null).Chunk(PartsPerCall))
            {
                calls.Add((home, parts, home.Call(parts, Array.ConvertAll(parts, part => requests[part]!))));
            }
        }

        Wait(calls.Select(call => call.Replies), cancellation);
        foreach (var (home, parts, call) in calls)
        {
            foreach (var (index, part) in parts.Index())
            {
                replies[part] = call.IsCompletedSuccessfully ? call.Result[index] : null;
                var bytes = requests[part]!.Length + (replies[part]?.Length ?? 0);
                cluster.CountRemote(home.Member.Id == stay.Session.Id ? 0 : bytes);
            }
        }

        return replies;
    }

    /// <exception cref="PartsLostException">A member is silent. Only Orleans may say that it is dead.</exception>
    public void Rebalance(CancellationToken cancellation)
    {
        var members = cluster.View.Members;
        var reports = members.Select(member => member.Report is { IsLeaving: true } leaving
            ? Task.FromResult(leaving)
            : stay.AskAsync(member.Id)).ToList();
        Require(members, reports, cancellation);
        members = [.. members.Zip(reports, (member, report) => member with { Report = report.Result })];
        List<KnownMember> holders = [.. members.Where(member => member.CanHold)];
        if (holders.Count == 0)
        {
            throw new PartsLostException("no member can hold parts");
        }

        var shares = PartPlan.Shares(count, [.. holders.Select(each => (RoomOf(each), each.Report!.Parts.Length))]);
        var plan = PartPlan.Spread(shares, [.. holders.Select(member => member.Report!.Parts)]);
        int[] PartsOf(KnownMember member) =>
            [.. Enumerable.Range(0, count).Where(part => holders[plan[part]] == member)];
        Task Assign(KnownMember member) => stay.Session.KeepAsync(member.Id, PartsOf(member));
        Require(holders, [.. holders.Select(Assign)], cancellation);
        members.Except(holders).ToList().ForEach(member => _ = Assign(member));
        _homes =
        [
            .. holders.Select(member => new Home(member, PartsOf(member), stay.Session.PartsOn(member.Id)))
                .Where(home => home.Parts.Length > 0),
        ];
    }

    private bool ShouldMove(ClusterView view)
    {
        var held = _homes.ToDictionary(home => home.Member.Id, home => home.Parts.Length);
        List<KnownMember> holders =
        [
            .. view.Members.Where(member =>
                held.ContainsKey(member.Id) ? member.Report is not { IsLeaving: true } : member.CanHold),
        ];

        // A holder that is silent for a moment keeps its parts, and a newcomer gets none until it has spoken.
        if (held.Count == 0 || holders.Count == 0 || holders.Exists(member => member.Report is null))
        {
            return false;
        }

        // One part more or less is not worth an epoch, unless it is a member's only one.
        int[] counts = [.. holders.Select(member => held.GetValueOrDefault(member.Id))];
        var shares = PartPlan.Shares(count, [.. holders.Zip(counts, (each, has) => (RoomOf(each), has))]);
        return counts.Sum() < count
            || counts.Zip(shares, (has, due) => Math.Abs(has - due) > 1 || (has == 0 && due > 0)).Contains(true);
    }

    private long RoomOf(KnownMember member) => member.Report!.RoomMiB(isOwner: member.Id == stay.Session.Id);

    private void Require(IReadOnlyList<KnownMember> members, IReadOnlyList<Task> calls, CancellationToken cancellation)
    {
        Wait(calls, cancellation);
        if (members.Zip(calls).FirstOrDefault(each => !each.Second.IsCompletedSuccessfully).First is { } silent)
        {
            throw new PartsLostException($"the member {silent.Name} does not answer");
        }
    }

    private void Wait(IEnumerable<Task> calls, CancellationToken cancellation)
    {
        try
        {
            Task.WaitAny([Task.WhenAll(calls), _closed.Task, stay.Over], cancellation);
        }
        catch (OperationCanceledException)
        {
            // Whatever is unanswered counts as failed.
        }
    }

    private sealed record Judgement(ClusterView View, bool IsUnbalanced);

    private sealed record Home(KnownMember Member, int[] Parts, Func<int[], byte[][], Task<byte[][]>> Call);
}
