using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Cluster;

/// <summary>
/// The receiving end of <see cref="PartRounds"/>. It serves one epoch, the latest that it has been told of, and each of
/// its requests once and in order. One thread at a time calls it.
/// </summary>
/// <param name="index">Which part it is.</param>
/// <param name="incarnation">Differs from that of any earlier life, so that a late call cannot reopen an epoch.</param>
internal sealed class PartServer(int index, long incarnation) : IDisposable
{
    private readonly Dictionary<PartTask, IPartJob> _jobs = [];
    private readonly EventBatch _changes = new();
    private readonly WireWriter _reply = new();
    private readonly WireWriter _head = new();
    private byte[] _setup = [];
    private PartGraph? _graph;
    private (long Sequence, byte[] Reply)? _last;

    /// <summary>Raised after each batch of changes that its owner has sent.</summary>
    public event Action<EventBatch>? Written;

    /// <summary>Raised when it starts a blank graph.</summary>
    public event Action? Cleared;

    public long Epoch { get; private set; }

    /// <summary>Serves <see cref="PartTask.Store"/>, and outlives epochs.</summary>
    public IPartJob? Store { get; set; }

    /// <summary>Whether its member has used up its memory.</summary>
    public Func<bool> IsFull { get; init; } = () => false;

    /// <summary>Gives the answer to <see cref="PartTask.Room"/>.</summary>
    public Func<(long Member, long SpareBytes)> Room { get; init; } = () => (0, long.MaxValue);

    /// <summary>Null keeps the places of its ids in memory.</summary>
    public IdFileOptions? IdFile { get; init; }

    public PartGraph Graph => _graph ?? throw new InvalidOperationException("The part has not been set up.");

    public PartStatus Status => _graph is { } graph
        ? new(graph.Transfers, graph.Accounts.Count, graph.Oldest, graph.ReservedBytes, IsFull())
        : new(0, 0, long.MaxValue, 0, IsFull());

    public static byte[] Refusal(string reason) => new WireWriter().Flag(false).Text(reason).Written.ToArray();

    /// <summary>If it throws, it has dropped its graph, which may have been left half changed.</summary>
    public byte[] Handle(ReadOnlySpan<byte> bytes)
    {
        var request = new WireReader(bytes);
        if (request.Number() != PartProtocol.Version)
        {
            return Refusal("is held by another version of lhgstore, whose messages differ");
        }

        var (task, epoch, sequence) = ((PartTask)request.Number(), request.Number(), request.Number());
        var expireBefore = request.Word();
        if (task == PartTask.Hello)
        {
            return Done(_reply.Clear().Number(Epoch).Word(incarnation));
        }

        if (task == PartTask.Open && epoch > Epoch && request.Word() == incarnation)
        {
            EndJobs();
            (Epoch, _last) = (epoch, (0, Done(_reply.Clear())));
        }

        if (epoch != Epoch || _last is not var (served, reply) || sequence - served is not (0 or 1))
        {
            return Refusal(epoch < Epoch ? "has a newer owner" : "has moved, or its member has restarted");
        }

        if (sequence > served)
        {
            _last = (sequence, reply = Serve(task, ref request, expireBefore));
        }

        return reply;
    }

    /// <summary>Starts again from nothing, under the same setup.</summary>
    public void Clear()
    {
        EndJobs();
        _graph?.Dispose();
        _graph = new PartGraph(index, PartSetup.Read(new WireReader(_setup)), IdFile);
        Cleared?.Invoke();
    }

    public void Dispose()
    {
        EndJobs();
        _graph?.Dispose();
        (_graph, _last) = (null, null);
    }

    private byte[] Serve(PartTask task, ref WireReader request, long expireBefore)
    {
        try
        {
            Dispatch(task, ref request, _reply.Clear());
            _graph?.Expire(expireBefore);
            return Done(_reply);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    private void Dispatch(PartTask task, ref WireReader request, WireWriter reply)
    {
        switch (task)
        {
            case PartTask.Look:
                break;
            case PartTask.Room:
                var (member, spareBytes) = Room();
                reply.Word(member).Word(spareBytes);
                break;
            case PartTask.Setup:
                var mayKeep = request.Flag();
                if (!mayKeep || _graph is null || !request.Rest.SequenceEqual(_setup))
                {
                    _setup = request.Rest.ToArray();
                    Clear();
                }

                break;
            case PartTask.Write:
                _changes.Clear();
                WireRecords.Read(ref request, _changes);
                Graph.Apply(_changes);
                Written?.Invoke(_changes);
                break;
            default:
                JobOf(task).Handle(ref request, reply);
                break;
        }
    }

    private IPartJob JobOf(PartTask task) => task == PartTask.Store && Store is not null ? Store
        : _jobs.TryGetValue(task, out var job) ? job
        : _jobs[task] = PartJobs.Create(task, Graph);

    private byte[] Done(WireWriter body)
    {
        Status.Write(_head.Clear().Flag(true));
        return [.. _head.Written, .. body.Written];
    }

    private void EndJobs()
    {
        foreach (var job in _jobs.Values)
        {
            job.Dispose();
        }

        _jobs.Clear();
    }
}
