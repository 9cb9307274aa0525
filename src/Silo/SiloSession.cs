using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Clustering.Redis;
using Orleans.Runtime.MembershipService;
using StackExchange.Redis;

namespace LHGstore.Silo;

/// <summary>One stay in the cluster, from joining to leaving or being declared dead. Failed calls throw.</summary>
internal sealed class SiloSession : IAsyncDisposable
{
    private static readonly TimeSpan LongestLeave = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan CheckTableEvery = TimeSpan.FromSeconds(2);

    private readonly Ending _ending = new();
    private readonly CancellationTokenSource _leaving = new();
    private readonly IConnectionMultiplexer? _redis;
    private readonly IHost _host;
    private readonly IClusterMembershipService _membership;
    private readonly IGrainFactory _grains;
    private readonly SiloAddress _self;

    private SiloSession(SiloSetup setup, IConnectionMultiplexer? redis, IMemberWork work)
    {
        (_redis, _host) = (redis, SiloHost.Build(setup, redis, work, _ending));
        _membership = _host.Services.GetRequiredService<IClusterMembershipService>();
        _grains = _host.Services.GetRequiredService<IGrainFactory>();
        _self = _host.Services.GetRequiredService<ILocalSiloDetails>().SiloAddress;
        Id = _self.ToParsableString();
    }

    public string Id { get; }

    /// <summary>Completes, with the cause, once this member is out of the cluster against its will.</summary>
    public Task<string> Ended => _ending.Cause.Task;

    /// <summary>The active members, in an order on which all agree.</summary>
    public IReadOnlyList<Peer> Members =>
    [
        .. _membership.CurrentSnapshot.Members.Values.Where(member => member.Status == SiloStatus.Active)
            .Select(member =>
                new Peer(member.SiloAddress.ToParsableString(), member.Name, $"{member.SiloAddress.Endpoint}"))
            .OrderBy(member => member.Id, StringComparer.Ordinal),
    ];

    /// <summary>Connects to the table. <see cref="JoinAsync"/> comes next.</summary>
    /// <exception cref="IOException">Redis cannot be used.</exception>
    public static async Task<SiloSession> CreateAsync(SiloSetup setup, IMemberWork work) =>
        new(setup, setup.Redis is { } table ? await table.ConnectAsync() : null, work);

    /// <summary>It succeeds only once every active member has answered, or has been declared dead.</summary>
    /// <exception cref="IOException">It could not join, and this session is of no more use.</exception>
    public async Task JoinAsync(CancellationToken cancellation)
    {
        try
        {
            await _host.StartAsync(cancellation);
        }
        catch (Exception error) when (!cancellation.IsCancellationRequested)
        {
            throw new IOException(
                error.GetBaseException() is OrleansClusterConnectivityCheckFailedException
                    ? "other members do not answer. Check the network, and that all have the same Cluster:Tls:Authority"
                    : error.GetBaseException().Message.TrimEnd('.'),
                error);
        }

        _ = _redis is null ? null : WatchTableAsync(_leaving.Token);
    }

    /// <returns>A way to call the parts that a member holds.</returns>
    public Func<int[], byte[][], Task<byte[][]>> PartsOn(string member)
    {
        var grain = Member(member);
        return async (parts, requests) => (await grain.CallPartsAsync(parts, requests).ConfigureAwait(false)).Value;
    }

    public async Task<byte[]> ReportAsync(string member) => (await Member(member).ReportAsync()).Value;

    public async Task KeepAsync(string member, int[] parts) => await Member(member).KeepAsync(parts);

    public async Task<byte[]> AnswerAsync(string member, byte[] request) =>
        (await Member(member).AnswerAsync(request)).Value;

    public async ValueTask DisposeAsync()
    {
        await _leaving.CancelAsync();
        using var patience = new CancellationTokenSource(Ended.IsCompleted ? TimeSpan.Zero : LongestLeave);

        // Orleans would wait a minute for a table that cannot be reached. The others notice without being told.
        await _host.StopAsync(patience.Token).WaitAsync(2 * LongestLeave)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await Task.Run(_host.Dispose).WaitAsync(LongestLeave).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await (_redis?.DisposeAsync() ?? default);
        _leaving.Dispose();
    }

    private IMemberGrain Member(string member) => _grains.GetGrain<IMemberGrain>(member);

    /// <summary>
    /// A Redis that restarts empty has lost the table. Orleans would go on with the members that it knew, unable to
    /// declare any dead, while newcomers formed a second cluster.
    /// </summary>
    private async Task WatchTableAsync(CancellationToken leaving)
    {
        var table = _host.Services.GetRequiredService<IMembershipTable>();
        while (!leaving.IsCancellationRequested)
        {
            var reading = table.ReadRowAsync(_self, leaving);
            await ((Task)reading).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (reading is { IsCompletedSuccessfully: true, Result.Members.Count: 0 }
                or { Exception.InnerException: RedisClusteringException })
            {
                // Without a table to write its leaving to, the silo would keep trying, and keep its port.
                await table.InitializeMembershipTableAsync(tryInitTableVersion: true, leaving)
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                _ending.Cause.TrySetResult("the membership table in Redis no longer lists it");
            }

            await Task.Delay(CheckTableEvery, leaving).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>Takes the place of Orleans' handler, which aborts the process.</summary>
    private sealed class Ending : IFatalErrorHandler
    {
        public TaskCompletionSource<string> Cause { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public bool IsUnexpected(Exception exception) => true;

        public void OnFatalException(object? sender = null, string? context = null, Exception? exception = null) =>
            Cause.TrySetResult(exception is null
                ? "the others declared it dead, as it was frozen, overloaded or cut off"
                : $"Orleans failed in {context} ({exception.Message})");
    }
}
