#!/bin/bash
$directives

cd $directory || exit
$setup
# The supervisor starts Ray on the allocation, runs the command after --, and requeues before the time limit.
exec $command
