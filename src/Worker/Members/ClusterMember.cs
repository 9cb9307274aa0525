using LHGstore.Analytics.Cluster;
using LHGstore.Engine.Ledger;
using LHGstore.Silo;
using LHGstore.Worker.Checkpoints;
using LHGstore.Worker.Cluster;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace LHGstore.Worker.Members;

/// <summary>
/// This process as a member of a cluster: it joins, holds the parts that it is given, and joins again, empty, whenever
/// the others have declared it dead. Any thread may call it.
/// </summary>
internal sealed class ClusterMember : IMemberWork
{
    public static readonly TimeSpan LookEvery = TimeSpan.FromMilliseconds(250);

    private static readonly TimeSpan JoinAgainAfter = TimeSpan.FromSeconds(1);

    /// <summary>With the table in reach, Orleans settles any silence well within this.</summary>
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(15);

    private readonly WorkerSettings _settings;
    private readonly ILoggerFactory _orleansLoggers;
    private readonly ClusterLog _log;
    private readonly long _budgetMiB;
    private volatile ClusterView _view = ClusterView.Outside("joining the cluster");
    private volatile Stay? _stay;
    private volatile bool _isAdmitted;
    private volatile bool _hasSeenEnough;
    private long _remoteBytes;

    /// <exception cref="UsageException">The settings do not describe a member.</exception>
    public ClusterMember(WorkerSettings settings, ILoggerFactory loggers)
    {
        try
        {
            ClusterAccess.Claim(ClusterAccess.Of(settings).Listen);
        }
        catch (IOException taken)
        {
            throw new UsageException($"The member {taken.Message}. Set Cluster:Listen to another address.", taken);
        }

        var logger = loggers.CreateLogger<ClusterMember>();
        (_settings, _log, Memory) = (settings, new ClusterLog(logger), new(settings.Store.MemoryBudgetMiB, logger));
        _budgetMiB = MemoryBudget.BytesOf(settings.Store.MemoryBudgetMiB) >> 20;
        Shelf = new PartShelf(new PartServices(OpenFolder(), Memory, logger) { IdFile = IdFileOfParts(logger) });

        // Orleans logs a stack trace for every call to a member that has died.
        _orleansLoggers = settings.Logging.Level <= LogLevel.Debug ? loggers : NullLoggerFactory.Instance;
    }

    public ClusterView View => _view;

    public PartShelf Shelf { get; }

    public MemoryBudget Memory { get; }

    public RoundCounters Rounds { get; } = new();

    /// <summary>Of requests to parts on other members, and their replies.</summary>
    public long RemoteBytes => Interlocked.Read(ref _remoteBytes);

    /// <summary>Whether the first load may begin.</summary>
    public bool HasSeenEnough => _hasSeenEnough;

    /// <summary>Its budget is too small for an owner, and another member's is not.</summary>
    public bool LeavesOwningToOthers { get; private set; }

    /// <summary>It holds no part, and is due some.</summary>
    public bool AwaitsShare
    {
        get
        {
            List<KnownMember> holders = [.. _view.Members.Where(member => member.CanHold)];
            var rooms = holders.Select(member => member.Report!)
                .Select(report => (report.RoomMiB(isOwner: report.Owner is not null), report.Parts.Length));
            var self = holders.FindIndex(member => member.Id == _stay?.Session.Id);
            return Shelf.Held.Length == 0 && self >= 0
                && PartPlan.Shares(_settings.Cluster.Parts, [.. rooms])[self] > 0;
        }
    }

    public bool IsLeaving { get; set; }

    public Func<bool> AwaitsGroup { get; set; } = () => false;

    /// <summary>Gives null unless this member is the owner.</summary>
    public Func<OwnerReport?> DescribeOwner { get; set; } = () => null;

    /// <summary>Answers a request that another member has forwarded. Null where no API is served.</summary>
    public Func<byte[], Task<byte[]>>? Api { get; set; }

    /// <summary>The shared checkpoint folder; null without checkpoints.</summary>
    public DirectoryStorage? OpenFolder()
    {
        var folder = Path.GetFullPath(_settings.Checkpoint.Directory);
        try
        {
            return _settings.Checkpoint.Enabled ? new(Directory.CreateDirectory(folder).FullName) : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new UsageException($"Checkpoint:Directory {folder} cannot be used: {error.Message}", error);
        }
    }

    /// <returns>Null while this member is outside the cluster.</returns>
    public PartRouter? OpenParts() => _stay is { } stay ? new(this, stay, _settings.Cluster.Parts) : null;

    /// <exception cref="IOException">The member gave no answer.</exception>
    public async Task<byte[]> ForwardAsync(KnownMember member, byte[] request, CancellationToken cancellation)
    {
        var answer = _stay?.Session.AnswerAsync(member.Id, request) ?? Task.FromException<byte[]>(new IOException());
        await ((Task)answer).WaitAsync(cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return answer.IsCompletedSuccessfully ? await answer : throw new IOException($"{member.Name} does not answer");
    }

    public void CountRemote(int bytes) => Interlocked.Add(ref _remoteBytes, bytes);

    /// <summary>Stays in the cluster until it is cancelled, and then leaves.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        // Parts block pool threads, and a probe that waited for the pool to grow would count as missed.
        ThreadPool.GetMinThreads(out var workers, out var ports);
        ThreadPool.SetMinThreads(Math.Max(workers, (2 * Environment.ProcessorCount) + 2), ports);
        await Task.Yield();
        while (true)
        {
            try
            {
                await using var session = await SiloSession.CreateAsync(CreateSetup(), this).WaitAsync(stop);
                await session.JoinAsync(stop);
                await StayAsync(new Stay(session), stop);
            }
            catch (IOException failure)
            {
                _view = ClusterView.Outside($"joining the cluster: {failure.Message}");
                _log.CannotJoin(failure.Message);
            }

            await Task.Delay(JoinAgainAfter, stop);
        }
    }

    Task<byte[][]> IMemberWork.CallPartsAsync(int[] parts, byte[][] requests) => Shelf.CallAsync(parts, requests);

    void IMemberWork.Keep(int[] parts)
    {
        var before = Shelf.Held;
        Shelf.Keep(parts);
        if (!before.SequenceEqual(parts))
        {
            _log.Holding(parts.Length, _settings.Cluster.Parts);
        }
    }

    byte[] IMemberWork.Report() => Report().ToBytes();

    Task<byte[]> IMemberWork.AnswerAsync(byte[] request) =>
        Api?.Invoke(request) ?? throw new IOException("This member serves no API.");

    /// <summary>Each part has a file of its own, and one warning does for all.</summary>
    private IdFileOptions? IdFileOfParts(ILogger logger)
    {
        var (file, warned) = (IdFiles.For(_settings, _settings.Checkpoint.Enabled, logger), 0);
        void Refused(string reason)
        {
            if (Interlocked.Exchange(ref warned, 1) == 0)
            {
                file.OnRefused(reason);
            }
        }

        return file is null ? null : file with { OnRefused = Refused };
    }

    private MemberReport Report() => new()
    {
        PartCount = _settings.Cluster.Parts,
        IsAdmitted = _isAdmitted,
        AwaitsGroup = AwaitsGroup() && !LeavesOwningToOthers,
        IsLeaving = IsLeaving,
        HasSeenEnough = _hasSeenEnough,
        IsFull = Memory.IsReached,
        BudgetMiB = _budgetMiB,
        CacheMiB = _settings.Cluster.CacheMiB,
        Parts = Shelf.Held,
        Transfers = Shelf.Transfers,
        Bytes = Shelf.Bytes,
        Owner = DescribeOwner(),
    };

    /// <summary>Afresh for each stay, so that renewed certificates are used.</summary>
    private SiloSetup CreateSetup()
    {
        var access = ClusterAccess.Of(_settings);
        var listen = ClusterAccess.Claim(access.Listen);
        return new SiloSetup(_settings.Kafka.GroupId, _settings.Kafka.NameOfMember(), listen, _orleansLoggers)
        {
            Redis = access.Redis,
            Primary = _settings.Cluster.DevelopmentPrimary,
            Tls = access.Tls is { } tls ? tls with { Refused = _log.Refused } : null,
        };
    }

    private async Task StayAsync(Stay stay, CancellationToken stop)
    {
        var ended = stay.Session.Ended;
        try
        {
            for (_stay = stay; !ended.IsCompleted; stop.ThrowIfCancellationRequested())
            {
                Look(stay);
                await Task.WhenAny(ended, Task.Delay(LookEvery, stop));
            }

            _log.Expelled(await ended);
        }
        finally
        {
            // If all were thrown out, the first to come back must not take the whole graph.
            (_view, _stay) = (ClusterView.Outside("joining the cluster again"), null);
            (_isAdmitted, _hasSeenEnough) = (false, false);
            stay.End();
            Shelf.Keep([]);
        }
    }

    private void Look(Stay stay)
    {
        Memory.Check();
        var own = Report();
        var members = stay.Look(own);
        _log.Compare(_view.Members, members, stay.Session.Id);
        if (!_isAdmitted && members.TrueForAll(member => member.Report is not null))
        {
            RequireSameParts(members);
            _isAdmitted = true;
        }

        // Orleans cannot tell a member that reaches neither the others nor the table that it is dead.
        var view = new ClusterView(
            members,
            stay.Silence > LongestSilence ? "no other member answers, and the membership table does not say why"
            : _isAdmitted ? null
            : "joining the cluster");
        _hasSeenEnough |= view.Joined >= _settings.Cluster.Members
            || members.Exists(member => member.Report is { HasSeenEnough: true });
        LeavesOwningToOthers = own.RoomMiB(isOwner: true) == 0
            && members.Exists(member => member.CanHold && member.Report!.RoomMiB(isOwner: true) > 0);
        _view = view;
    }

    private void RequireSameParts(List<KnownMember> members)
    {
        var own = _settings.Cluster.Parts;
        if (members.Find(member => member.Report!.IsAdmitted && member.Report.PartCount != own) is { } other)
        {
            throw new UsageException($"Cluster:Parts is {own} here, and {other.Report!.PartCount} on the member "
                + $"{other.Name}. To change it, stop every member first.");
        }
    }
}
