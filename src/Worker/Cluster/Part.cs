using System.Runtime.CompilerServices;
using LHGstore.Analytics.Cluster;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Checkpoints;
using LHGstore.Worker.Pipeline;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Cluster;

/// <summary>What the parts on one member share.</summary>
/// <param name="Storage">The checkpoint folder, which is used without its lock; null for no checkpoints.</param>
/// <param name="Memory">The member's budget.</param>
/// <param name="Logger">Told of a part that fails.</param>
internal sealed record PartServices(ICheckpointStorage? Storage, MemoryBudget Memory, ILogger Logger)
{
    /// <summary>Tells the parts that share one budget from the rest.</summary>
    public long Member { get; } = Random.Shared.NextInt64();

    public IdFileOptions? IdFile { get; init; }

    public Random Random { get; init; } = Random.Shared;

    public TimeProvider Time { get; init; } = TimeProvider.System;

    /// <summary>Smaller than one machine's, since each part has a segment that is partly past retention.</summary>
    public long SegmentBytes { get; init; } = 16 << 20;
}

/// <summary>One part of a cluster's graph, on the member that holds it. Any thread may call it.</summary>
internal sealed partial class Part : IDisposable
{
    private readonly Lock _gate = new();
    private readonly PartServer _server;
    private readonly ILogger _logger;
    private readonly int _index;
    private volatile StrongBox<PartStatus> _status = new();
    private bool _isDisposed;

    public Part(int index, PartServices services)
    {
        (_index, _logger) = (index, services.Logger);
        _server = new PartServer(index, services.Random.NextInt64())
        {
            IdFile = services.IdFile,
            IsFull = services.Memory.Check,
            Room = () => (services.Member, services.Memory.SpareBytes),
        };
        _server.Store = services.Storage is { } storage ? new PartStore(index, _server, storage, services) : null;
    }

    /// <summary>As of its last reply. It never waits.</summary>
    public PartStatus Status => _status.Value;

    /// <summary>Blocks, and may read and write files.</summary>
    public byte[] Handle(byte[] request)
    {
        lock (_gate)
        {
            try
            {
                var reply = _isDisposed ? PartServer.Refusal("has moved") : _server.Handle(request);
                _status = new(_server.Status);
                return reply;
            }
            catch (Exception fault)
            {
                LogFailed(fault, _index);
                return PartServer.Refusal($"failed: {fault.Message.TrimEnd('.')}");
            }
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _isDisposed = true;
            _server.Store?.Dispose();
            _server.Dispose();
        }
    }

    [LoggerMessage(LogLevel.Error, "Part {Part} failed, and will be loaded again.")]
    private partial void LogFailed(Exception fault, int part);
}
